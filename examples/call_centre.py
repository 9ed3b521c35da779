"""A call centre: the lowest and highest expected wait over nine input models, for two data sets."""

from functools import partial

import numpy as np
from call_queue import Centre, Weibull, erlang_c_wait, mean_waits
from matplotlib.figure import Figure
from replication import Measured, average, coverage, parse_arguments, publish, replicate, table

AGENTS, PERIOD = 8, 2 * 3600.0
VOICE_RESPONSE = 10.0  # Our stand-in, an exponential time with this mean: the paper's are empirical and not given.

# The paper's fits, less their shift of -0.001 s: times between calls, service times and the share who hang up.
DATA_SETS = {
    "base": (
        {"Erlang": Weibull(41.9), "exponential": Weibull(41.9), "Weibull": Weibull(38.4, 0.82)},
        {"Erlang": Weibull(225.0), "exponential": Weibull(225.0), "Weibull": Weibull(225.0, 0.992)},
        0.071,
    ),
    "extended": (
        {"Erlang": Weibull(41.8), "exponential": Weibull(41.8), "Weibull": Weibull(40.9, 0.951)},
        {"Erlang": Weibull(222.0), "exponential": Weibull(222.0), "Weibull": Weibull(222.0, 0.996)},
        0.055,
    ),
}
BOUNDS = {"lowest": ("minimize", min), "highest": ("maximize", max)}

# Periods per model for the reference values, long periods for the Erlang C check, and runs per budget.
FULL = 500_000, 400, {10**4: 100, 10**5: 20}
QUICK = 2000, 10, {10**3: 3}

# As Zhang, Liu and Shi print them: the reference value, then (LSA, GA) from one run at each budget.
PAPER = {
    ("base", "lowest"): (10.13, {10**4: (10.43, 10.67), 10**5: (10.14, 10.29)}),
    ("base", "highest"): (14.81, {10**4: (14.30, 14.25), 10**5: (14.84, 14.75)}),
    ("extended", "lowest"): (8.84, {10**4: (9.05, 9.53), 10**5: (8.83, 8.84)}),
    ("extended", "highest"): (12.10, {10**4: (12.10, 11.57), 10**5: (12.10, 11.96)}),
}


def input_models(data_set):
    arrivals, services, hang_up = DATA_SETS[data_set]
    return {
        f"{calls} calls, {work} service": Centre(
            arrivals[calls], services[work], hang_up, VOICE_RESPONSE, AGENTS, PERIOD
        )
        for calls in arrivals
        for work in services
    }


def long_run_wait(centre, periods, rng):
    """Over periods of 50 days, in which the empty start no longer counts."""
    return average(mean_waits(centre._replace(period=50 * 86400.0), rng, periods))


def queue_check(periods, rng):
    rows = []
    for data_set in DATA_SETS:
        centre = input_models(data_set)["exponential calls, exponential service"]
        rows.append([data_set, long_run_wait(centre, periods, rng), f"{erlang_c_wait(centre):.3f}"])
    return table("The long-run wait in seconds", ["data", "simulated", "Erlang C"], rows)


def reference_values(periods, rng) -> dict[tuple[str, str], Measured]:
    """Each bound from a plain sample of every distinct model."""
    references = {}
    for data_set in DATA_SETS:
        distinct = dict.fromkeys(input_models(data_set).values())
        waits = [average(mean_waits(centre, rng, periods)) for centre in distinct]
        references |= {(data_set, bound): pick(waits) for bound, (_, pick) in BOUNDS.items()}
    return references


def estimate_table(results, references):
    rows = []
    for (data_set, bound, budget), runs in results.items():
        truth, paper = references[data_set, bound].value, PAPER[data_set, bound][1].get(budget, ())
        figures = [f for name in ("LSA", "GA") for f in (average(runs[name]), coverage(runs[f"{name} ci"], truth))]
        rows.append([data_set, bound, budget, len(runs["GA"]), *figures, ", ".join(f"{v:.2f}" for v in paper)])
    header = ["data", "bound", "n", "runs", "LSA", "coverage", "GA", "coverage", "the paper's LSA, GA"]
    return table("Mean estimates in seconds, and coverage of the 95% interval in percent", header, rows)


def plot(results, references, budgets):
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    for axis, data_set in zip(figure.subplots(1, 2, sharey=True), DATA_SETS, strict=True):
        for bound in BOUNDS:
            axis.axhline(references[data_set, bound].value, color="black", linewidth=1, label="reference")
            axis.axhline(PAPER[data_set, bound][0], color="grey", linestyle=":", label="the paper's reference")
            for name, shift, style in ("LSA", -0.08, "C0o"), ("GA", 0.08, "C1s"):
                low, high = np.array([results[data_set, bound, n][f"{name} ci"].mean(axis=0) for n in budgets]).T
                places, label = np.arange(len(budgets)) + shift, f"{name}, mean 95% interval"
                axis.errorbar(places, (low + high) / 2, (high - low) / 2, fmt=style, capsize=3, label=label)
        axis.set_xticks(range(len(budgets)), [f"{n:,}" for n in budgets])
        axis.set(title=f"{data_set} data", xlabel="budget n", xlim=(-0.5, len(budgets) - 0.5))
    figure.axes[0].set(ylabel="lowest and highest expected wait (s)")
    entries = dict(zip(*reversed(axis.get_legend_handles_labels()), strict=True))
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=4)
    return figure


def main():
    arguments = parse_arguments(__doc__)
    periods, long_periods, plan = QUICK if arguments.quick else FULL
    rng = np.random.default_rng(arguments.seed)
    references = reference_values(periods, rng)
    results = {}
    for data_set in DATA_SETS:
        systems = {name: partial(mean_waits, centre) for name, centre in input_models(data_set).items()}
        for bound, (goal, _) in BOUNDS.items():
            for budget, runs in plan.items():
                results[data_set, bound, budget] = replicate(systems, budget, runs, arguments.seed, goal=goal)
    rows = [[*cell, value, f"{PAPER[cell][0]:.2f}"] for cell, value in references.items()]
    tables = [
        queue_check(long_periods, rng),
        table(f"Reference values from {periods:,} periods a model", ["data", "bound", "seconds", "the paper"], rows),
        estimate_table(results, references),
    ]
    publish(arguments.out, "call_centre", tables, plot(results, references, list(plan)))


if __name__ == "__main__":
    main()
