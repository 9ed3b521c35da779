"""Time `estimate_max_mean` against a NumPy loop over rounds, and check that both pick the same systems.

Exits with 1 if any round differs or the speed-up is below 20.
"""

import argparse
import math
import statistics
import sys
import time

import numpy as np
import scipy.stats

from app.stats import estimate_max_mean

MEANS = 1.5 + 0.5 * np.arange(1, 21)
TARGET = 20


def numpy_loop(budget, warm_up, seed):
    """One output and one vectorised index per round, on the streams that `estimate_max_mean` uses."""
    generators = np.random.default_rng(seed).spawn(len(MEANS))
    first = np.array([rng.normal(mean, mean, warm_up) for rng, mean in zip(generators, MEANS, strict=True)])
    sizes, means, variances = np.full(len(MEANS), float(warm_up)), first.mean(axis=1), first.var(axis=1)
    order = np.empty(budget, dtype=np.int32)
    for done in range(budget):
        bonus = np.sqrt(2 * math.log(first.size + done + 1) / sizes)
        order[done] = k = (means + bonus * np.sqrt(variances + bonus)).argmax()
        output = generators[k].normal(MEANS[k], MEANS[k])
        sizes[k] += 1
        step = output - means[k]
        means[k] += step / sizes[k]
        variances[k] += (step * (output - means[k]) - variances[k]) / sizes[k]
    return order


def timed(function, repeats):
    """The median processor time, which other work on the machine disturbs least, and the last result."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        result = function()
        seconds.append(time.process_time() - start)
    return statistics.median(seconds), result


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--budget", type=int, default=1_000_000)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()

    def run(systems):
        return estimate_max_mean(systems, arguments.budget, seed=arguments.seed, record=True)

    batch = [lambda rng, size, mean=mean: rng.normal(mean, mean, size) for mean in MEANS]
    distributions = [scipy.stats.norm(mean, mean) for mean in MEANS]
    single = [lambda rng, mean=mean: rng.normal(mean, mean) for mean in MEANS]
    first_call, result = timed(lambda: run(batch), 1)
    baseline, expected = timed(lambda: numpy_loop(arguments.budget, result.warm_up, arguments.seed), 3)

    print(f"{len(MEANS)} systems, budget {arguments.budget:,}; the first call took {first_call:.2f} s\n")
    print("| sampling | seconds | speed-up | rounds that differ from the loop |\n|---|---|---|---|")
    print(f"| NumPy loop over rounds | {baseline:.3f} | 1 | |")
    passed = True
    for name, systems, repeats, least in [
        ("`f(rng, size)`", batch, 9, TARGET),
        ("SciPy distributions", distributions, 9, TARGET),
        ("`f(rng)`, one at a time", single, 1, 0),
    ]:
        seconds, result = timed(lambda systems=systems: run(systems), repeats)
        differing = int((result.order != expected).sum())
        print(f"| {name} | {seconds:.3f} | {baseline / seconds:.3g} | {differing} |")
        passed &= differing == 0 and baseline / seconds >= least
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
