"""Other estimators of the maximum of normal means: static allocation, and two top-two rules.

The top-two rules know the variances, start from one sample per system and a flat prior, and sample their first
choice with probability 1/2. Their estimate is the sample mean of the system they end up ranking first.
"""

import math

import numpy as np
from numba import njit

TTPS, TTEI = range(2)


def simple_maximum_average(means, sds, budget, rng):
    """SMA: each sample goes to a system chosen uniformly; the largest sample mean."""
    sizes = rng.multinomial(budget, np.full(len(means), 1 / len(means)))
    seen = sizes > 0
    return rng.normal(means[seen], sds[seen] / np.sqrt(sizes[seen])).max()


@njit
def _cdf(z):
    return 0.5 * math.erfc(-z / math.sqrt(2))


@njit
def _pdf(z):
    return math.exp(-z * z / 2) / math.sqrt(2 * math.pi)


@njit
def probabilities_of_best(centres, spreads):
    """P(system k is best) for independent normal posteriors: the integral of its density times the others' CDFs.

    The runner-up's probability can be 1e-100, so the grid starts where its integrand peaks, far below the leader,
    and each step is scaled to the narrowest density nearby. The tests hold it to 5% of adaptive quadrature.
    """
    systems, leader = len(centres), np.argmax(centres)
    nearest, stop = np.inf, -np.inf
    for k in range(systems):
        if k != leader:
            nearest = min(nearest, (centres[leader] - centres[k]) / math.hypot(spreads[leader], spreads[k]))
    for k in range(systems):
        stop = max(stop, centres[leader] + 4 * spreads[k])
    probabilities, cdfs = np.zeros(systems), np.empty(systems)
    x, last_step = centres[leader] - (nearest + 4) * spreads[leader], 0.0
    while x < stop:
        step, all_below = np.inf, 1.0
        for k in range(systems):
            step = min(step, max(spreads[k], (x - centres[k]) / 4))
            z = (x - centres[k]) / spreads[k]
            cdfs[k] = _cdf(z) if z < 8 else 1.0
            all_below *= cdfs[k]
        if all_below > 0:
            for k in range(systems):
                density = _pdf((x - centres[k]) / spreads[k]) / spreads[k]
                probabilities[k] += (last_step + step) / 2 * density * (all_below / cdfs[k])
        x, last_step = x + step, step
    return probabilities


@njit
def expected_improvement(gap, spread):
    """E[max(X, 0)] for a normal X with mean `gap`."""
    return gap * _cdf(gap / spread) + spread * _pdf(gap / spread)


@njit
def _top_two(rule, centres, spreads):
    if rule == TTPS:  # Russo (2020): the two systems most likely to be best.
        scores = probabilities_of_best(centres, spreads)
        first = np.argmax(scores)
    else:  # Qin, Klabjan and Russo (2017): the best improvement on the largest mean, then the best on that system.
        scores, largest = np.empty(len(centres)), centres[np.argmax(centres)]
        for k in range(len(centres)):
            scores[k] = expected_improvement(centres[k] - largest, spreads[k])
        first = np.argmax(scores)
        for k in range(len(centres)):
            scores[k] = expected_improvement(centres[k] - centres[first], math.hypot(spreads[k], spreads[first]))
    scores[first] = -1.0
    second = np.argmax(scores)
    if scores[second] <= 0:
        raise ValueError("every challenger's score has underflowed; use a smaller budget")
    return first, second


@njit
def top_two(rule, means, sds, budget, refresh, rng):
    """The estimate and each system's sample size.

    The top two are chosen again once the samples have grown by the share `refresh`; with 0, at every round.
    """
    systems = len(means)
    sizes, centres, spreads = np.ones(systems), np.empty(systems), sds.copy()
    for k in range(systems):
        centres[k] = means[k] + sds[k] * rng.standard_normal()
    used = systems
    while used < budget:
        rounds = min(budget - used, max(1, int(refresh * used)))
        first, second = _top_two(rule, centres, spreads)
        heads = 0
        for _ in range(rounds):
            heads += rng.random() < 0.5
        for k, count in ((first, heads), (second, rounds - heads)):
            # A sum of normal outputs is itself one normal draw.
            total = count * means[k] + math.sqrt(count) * sds[k] * rng.standard_normal()
            sizes[k] += count
            centres[k] += (total - count * centres[k]) / sizes[k]
            spreads[k] = sds[k] / math.sqrt(sizes[k])
        used += rounds
    chosen = np.argmax(probabilities_of_best(centres, spreads) if rule == TTPS else centres)
    return centres[chosen], sizes
