"""Figures from a separate simulation of 4 arms and 423 patients, with the tolerances that came with them."""

from app.simulation.executors import workers
from app.simulation.runner import run_study
from app.simulation.study import Study

CASE_1, CASE_2, FLAT, SMALL = (0.31, 0.27, 0.28, 0.29), (0.3, 0.3, 0.3, 0.5), (0.3,) * 4, (0.3, 0.3, 0.3, 0.4)
VARIANCE, PLAIN = {"index": "sample_variance"}, {"index": "plain", "burn_in": 1}
BOUND, TUNED, EQUAL, SHARE = {"index": "variance_bound", "burn_in": 1}, {}, {"rule": "equal"}, {"control_share": 0.25}
TOLERANCES = {"pob": 0.01, "ens": 0.5, "exact": 0.01, "anytime": 0.01, "binomial": 0.01}


def paper(*figures):
    return dict(zip(("pob", "ens", "ga", "lsa", "lsa_sqrt_n"), figures, strict=True))


REFERENCES = [
    (VARIANCE, {"rates": CASE_1}, paper(0.342, 123.0, 0.009, 0.038, 0.084)),
    (VARIANCE, {"rates": CASE_2}, paper(0.783, 193.2, 0.966, 0.965, 0.969)),
    (VARIANCE, {"rates": FLAT}, paper(0.250, 126.9, 0.046, 0.101, 0.226)),
    (PLAIN, {"rates": CASE_1}, paper(0.284, 122.1, 0.005, 0.054, 0.224)),
    (PLAIN, {"rates": CASE_2}, paper(0.531, 171.9, 0.990, 0.998, 1.000)),
    (PLAIN, {"rates": FLAT}, paper(0.250, 126.9, 0.047, 0.132, 0.453)),
    (BOUND, {"rates": CASE_2}, paper(0.551, 173.5, 0.993, 0.999, 1.000)),
    (TUNED, {"rates": CASE_1}, paper(0.343, 123.1, 0.009, 0.044, 0.104)),
    (TUNED, {"rates": CASE_2}, paper(0.826, 196.7, 0.996, 0.995, 0.996) | {"exact": 0.994, "anytime": 0.991}),
    (TUNED, {"rates": FLAT}, paper(0.250, 126.9, 0.045, 0.111, 0.264) | {"exact": 0.051, "anytime": 0.0}),
    (TUNED, {"rates": SMALL}, {"exact": 0.802, "anytime": 0.392}),
    (EQUAL, {"rates": CASE_1}, {"bonferroni": 0.014}),
    (EQUAL, {"rates": CASE_2}, {"bonferroni": 0.812, "binomial": 0.977}),
    (EQUAL, {"rates": FLAT}, {"bonferroni": 0.046, "binomial": 0.038}),
    (EQUAL, {"rates": SMALL}, {"bonferroni": 0.288, "binomial": 0.499}),
    (TUNED, {"rates": CASE_2, "delay": 20}, {"pob": 0.794}),
    (TUNED, {"rates": CASE_2, "delay": 50}, {"pob": 0.752}),
    (TUNED, {"rates": CASE_2, "delay": 100}, {"pob": 0.682}),
    (TUNED, {"rates": CASE_2, "delay": 200}, {"pob": 0.531}),
    (SHARE, {"rates": FLAT}, {"concurrent": 0.051}),
    (SHARE, {"rates": FLAT, "drift": 0.2}, {"concurrent": 0.046}),
    (SHARE, {"rates": FLAT, "drift": -0.2}, {"concurrent": 0.055}),
    (SHARE, {"rates": CASE_2}, {"concurrent": 0.92, "pob": 0.637}),
]


def simulate(design, scenario, threads=None, **study):
    design = {"arms": [f"arm {n}" for n in range(len(scenario["rates"]))], "planned_size": 423} | design
    with workers(threads) as pool:
        return run_study(Study(designs=[design], scenarios=[scenario], **study), pool)


def compare(allocation, scenario, expected, replications):
    """Yield each figure's name, our figure, the reference and its tolerance."""
    design = {"allocation": allocation, "control_rate": scenario["rates"][0]}
    design |= {"draws": 199} if "concurrent" in expected else {}
    tests = [name for name in expected if name not in ("pob", "ens")]
    [row] = simulate(design, scenario, tests=tests, replications=replications).results
    for name, value in expected.items():
        tolerance = (0.02 if value > 0.5 else 0.01) if name == "concurrent" else TOLERANCES.get(name, 0.008)
        yield name, row.rejection.get(name) or getattr(row, name), value, tolerance
