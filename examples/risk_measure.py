"""A coherent risk measure: the largest expected loss of an option portfolio over 256 scenarios."""

import itertools
import math
from functools import cache, partial

import numpy as np
from matplotlib.figure import Figure
from replication import coverage, errors, parse_arguments, publish, replicate, table
from scipy.special import ndtr, ndtri, roots_legendre

SPOT, HORIZON = 100.0, 1 / 52
VOLATILITIES = np.array([0.398, 0.193, 0.270])
LOADINGS = np.array([0.617, 0.368, 0.785])

# This portfolio is ours, since the paper gives none. Per asset, (strike, calls held, puts held): a short strangle,
# heavier on the puts and partly covered further out. The interest rate is 0.
PORTFOLIO = (
    ((90, 0, 100), (98, 0, -300), (102, -200, 0), (110, 100, 0)),
    ((95, 0, 100), (99, 0, -500), (101, -300, 0), (105, 100, 0)),
    ((93, 0, 100), (99, 0, -400), (101, -200, 0), (107, 100, 0)),
)

# A scenario confines each of the four factors (the market's, then each asset's own) to a range of its quantiles.
TAIL = 1 / math.sqrt(20)
RANGES = {"up": (1 - TAIL, 1.0), "down": (0.0, TAIL), "middle": (TAIL, 1 - TAIL), "free": (0.0, 1.0)}
SCENARIOS = list(itertools.product(RANGES, repeat=4))

FULL = {10**4: 500, 10**5: 2000, 10**6: 150}
QUICK = {10**4: 4, 10**5: 3}
# Bias, standard deviation, RRMSE and coverage in percent, as Zhang, Liu and Shi print them for their portfolio.
PAPER = {
    "LSA": {10**4: "-0.07, 1.21, 1.21, 93.1", 10**5: "-0.01, 0.29, 0.29, 95.7", 10**6: "-0.00, 0.09, 0.09, 95.3"},
    "GA": {10**4: "-10.64, 1.54, 10.75, 0", 10**5: "-0.48, 0.31, 0.57, 60.6", 10**6: "-0.03, 0.09, 0.10, 93.0"},
}

_SD = VOLATILITIES * math.sqrt(HORIZON)
_MARKET_SD, _OWN_SD = _SD * LOADINGS, _SD * np.sqrt(1 - LOADINGS**2)
_STRIKES, _CALLS, _PUTS = np.array(PORTFOLIO, dtype=float).reshape(-1, 3).T


def losses(quantile_ranges, rng, size):
    low, high = quantile_ranges
    factors = ndtri(low + (high - low) * rng.random((size, 4)))
    prices = SPOT * np.exp(_MARKET_SD * factors[:, :1] + _OWN_SD * factors[:, 1:] - _SD**2 / 2)
    above = np.repeat(prices, [len(options) for options in PORTFOLIO], axis=1) - _STRIKES
    return np.minimum(above, 0) @ _PUTS - np.maximum(above, 0) @ _CALLS


SYSTEMS = {" ".join(case): partial(losses, np.array([RANGES[name] for name in case]).T) for case in SCENARIOS}


@cache
def _asset_loss(asset, market, own, nodes):
    """One asset's expected loss: in closed form over its own factor, by Gauss-Legendre over the market's."""
    start, stop = np.clip(ndtri(RANGES[market]), -9, 9)
    points, weights = roots_legendre(nodes)
    z = start + (stop - start) * (points + 1) / 2
    weights = weights * np.exp(-z * z / 2)
    forward = SPOT * np.exp(_MARKET_SD[asset] * z - _MARKET_SD[asset] ** 2 / 2)
    sd, (low, high) = _OWN_SD[asset], ndtri(RANGES[own])

    def price_less_strike(strike, a, b):
        return forward * (ndtr(b - sd) - ndtr(a - sd)) - strike * (ndtr(b) - ndtr(a))

    value = 0.0
    for strike, calls, puts in PORTFOLIO[asset]:
        kink = np.clip(np.log(strike / forward) / sd + sd / 2, low, high)
        value += calls * price_less_strike(strike, kink, high) - puts * price_less_strike(strike, low, kink)
    return -np.average(value, weights=weights) / (ndtr(high) - ndtr(low))


def expected_losses(nodes=400):
    return {
        " ".join((market, *own)): sum(_asset_loss(asset, market, case, nodes) for asset, case in enumerate(own))
        for market, *own in SCENARIOS
    }


def plot(means, results, truth):
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    left, right = figure.subplots(1, 2)
    left.plot(np.arange(1, len(means) + 1), sorted(means.values(), reverse=True), ".", markersize=4)
    left.set(xlabel="scenario, by rank", ylabel="expected loss")
    for name, marker in ("LSA", "o"), ("GA", "s"):
        values, ses = np.array([coverage(runs[f"{name} ci"], truth) for runs in results.values()]).T
        right.errorbar(list(results), values, ses, marker=marker, capsize=2, label=name)
    right.axhline(95, color="grey", linestyle=":")
    right.set(xscale="log", xlabel="budget n", ylabel="coverage of the 95% interval (%)")
    right.legend(title="bars: one standard error")
    return figure


def main():
    arguments = parse_arguments(__doc__)
    plan = QUICK if arguments.quick else FULL
    means = expected_losses()
    worst = sorted(means, key=means.get, reverse=True)[:3]
    truth = means[worst[0]]
    results = {budget: replicate(SYSTEMS, budget, runs, arguments.seed) for budget, runs in plan.items()}
    rows = [
        [n, name, plan[n], *errors(runs[name], truth)[:3], coverage(runs[f"{name} ci"], truth), PAPER[name][n]]
        for n, runs in results.items()
        for name in ("LSA", "GA")
    ]
    printed = [[n, coverage(runs["LSA ci_sqrt_n"], truth)] for n, runs in results.items()]
    header = ["n", "estimator", "runs", "bias", "sd", "RRMSE", "coverage", "the paper"]
    tables = [
        table("The worst scenarios, by quadrature", ["factors", "loss"], [[s, f"{means[s]:.3f}"] for s in worst]),
        table("Errors and coverage of the 95% interval, in percent", header, rows),
        table("LSA's interval in its sqrt(n) form", ["n", "coverage"], printed),
    ]
    publish(arguments.out, "risk_measure", tables, plot(means, results, truth))


if __name__ == "__main__":
    main()
