"""Twenty normal systems: error and coverage against the budget, and six estimators compared."""

import numpy as np
from comparators import TTEI, TTPS, simple_maximum_average, top_two
from matplotlib.figure import Figure
from replication import coverage, errors, parse_arguments, publish, replicate, table

MEANS = 1.5 + 0.5 * np.arange(1, 21)  # Also the standard deviations.
SYSTEMS = [lambda rng, size, mean=mean: rng.normal(mean, mean, size) for mean in MEANS]
TRUTH = MEANS.max()
RATES = {"ln n": None, "n^(1/2)": 1 / 2, "n^(2/3)": 2 / 3}
CONFIDENCE = 0.9
REFRESH = 0.01

# Runs per budget: at the logarithmic rate, at each other rate, and for each top-two rule.
FULL = {10**4: (10_000, 2000, 2000), 10**5: (5000, 1000, 2000), 10**6: (1000, 150, 500), 10**7: (100, 20, 0)}
QUICK = {10**4: (20, 10, 5), 10**5: (10, 5, 3)}

# Bias, standard deviation and RRMSE in percent, as Zhang, Liu and Shi print them.
PAPER = {
    "LSA": {10**4: "-0.12, 1.28, 1.28", 10**5: "-0.0027, 0.33, 0.33", 10**6: "-0.0013, 0.10, 0.10"},
    "GA": {10**4: "-2.38, 1.31, 3.03", 10**5: "-0.40, 0.36, 0.54", 10**6: "-0.03, 0.10, 0.11"},
    "AMA": {10**4: "-0.12, 1.27, 1.27", 10**5: "-0.0027, 0.33, 0.33", 10**6: "-0.0013, 0.10, 0.10"},
    "SMA": {10**4: "0.98, 3.76, 3.89", 10**5: "0.01, 1.40, 1.40", 10**6: "0.00003, 0.45, 0.45"},
    "TTPS": {10**4: "-0.009, 1.51, 1.51", 10**5: "-0.0073, 0.49, 0.50", 10**6: "-0.0061, 0.14, 0.14"},
    "TTEI": {10**4: "-0.14, 1.77, 1.77", 10**5: "-0.0027, 0.45, 0.45", 10**6: "-0.00075, 0.14, 0.14"},
}


def comparison(plan, gucb, seed):
    rows = []
    for budget, (runs, _, top_two_runs) in plan.items():
        if not top_two_runs:
            continue
        rng = np.random.default_rng([seed, budget])
        estimates = {name: gucb["ln n", budget][name] for name in ("LSA", "GA", "AMA")}
        estimates["SMA"] = [simple_maximum_average(MEANS, MEANS, budget, rng) for _ in range(10 * runs)]
        for name, rule in ("TTPS", TTPS), ("TTEI", TTEI):
            estimates[name] = [top_two(rule, MEANS, MEANS, budget, REFRESH, rng)[0] for _ in range(top_two_runs)]
        if budget == min(plan):  # Shows what choosing the top two less often costs.
            estimates["TTEI, every round"] = [
                top_two(TTEI, MEANS, MEANS, budget, 0.0, rng)[0] for _ in range(top_two_runs)
            ]
        for name, values in estimates.items():
            paper = PAPER[name.partition(",")[0]][budget]
            rows.append([budget, name, len(values), *errors(np.array(values), TRUTH)[:3], paper])
    header = ["n", "estimator", "runs", "bias", "sd", "RRMSE", "the paper"]
    return table("Six estimators, in percent of the true maximum", header, rows)


def without_warm_up(budget, runs, seed):
    rows = []
    for index in "variance_bound", "plain":
        estimates = replicate(SYSTEMS, budget, runs, seed, index=index, warm_up=0)["LSA"]
        rows.append([budget, index, runs, *errors(estimates, TRUTH)[:2]])
    return table("LSA after one initial sample per system, in percent", ["n", "index", "runs", "bias", "sd"], rows)


def curves(gucb):
    """By rate, budget and estimator: the bias, MSE and coverage."""
    figures = {}
    for (rate, budget), runs in gucb.items():
        for name in "GA", "LSA":
            error = errors(runs[name], TRUTH)
            figures[rate, budget, name] = error.bias, error.mse, coverage(runs[f"{name} ci"], TRUTH)
    return figures


def curve_table(gucb, figures):
    header = ["nu", "n", "runs", *(f"{name} {what}" for name in ("GA", "LSA") for what in ("bias", "MSE", "coverage"))]
    rows = [[*cell, len(runs["GA"]), *figures[*cell, "GA"], *figures[*cell, "LSA"]] for cell, runs in gucb.items()]
    return table("By exploration rate: bias and coverage of the 90% interval in percent", header, rows)


def plot(budgets, figures):
    figure = Figure(figsize=(8, 8), layout="constrained")
    axes = figure.subplots(3, 2, sharex=True, sharey="row")
    for column, name in enumerate(("GA", "LSA")):
        for rate, marker in zip(RATES, "os^", strict=True):
            for row in range(3):
                values, ses = np.array([figures[rate, budget, name][row] for budget in budgets]).T
                axes[row, column].errorbar(budgets, abs(values), ses, marker=marker, capsize=2, label=f"nu = {rate}")
        axes[0, column].set(title=name, xscale="log", yscale="log")
        axes[1, column].set(yscale="log")
        axes[2, column].set(xlabel="budget n")
        axes[2, column].axhline(100 * CONFIDENCE, color="grey", linestyle=":")
    for row, label in enumerate(("absolute bias (%)", "MSE", "coverage of the 90% interval (%)")):
        axes[row, 0].set(ylabel=label)
    axes[0, 0].legend(title="bars: one standard error")
    return figure


def main():
    arguments = parse_arguments(__doc__)
    plan, seed = QUICK if arguments.quick else FULL, arguments.seed
    gucb = {
        (rate, budget): replicate(SYSTEMS, budget, others if power else runs, seed, power=power, confidence=CONFIDENCE)
        for rate, power in RATES.items()
        for budget, (runs, others, _) in plan.items()
    }
    figures = curves(gucb)
    tables = [comparison(plan, gucb, seed), without_warm_up(10**4, plan[10**4][1], seed), curve_table(gucb, figures)]
    publish(arguments.out, "normal_systems", tables, plot(list(plan), figures))


if __name__ == "__main__":
    main()
