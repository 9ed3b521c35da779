"""The reference figures in full, and the false-positive rates of the three primary tests over a grid of nulls.

Run from the repository's root: python -m benchmarks.error_rates. It takes about seven minutes on two cores.
"""

import math
from itertools import product

from tests.simulation.references import REFERENCES, compare, simulate

ALPHA = 0.05
WORSE = {0.05: 0.04, 0.3: 0.15, 0.8: 0.15}


def references() -> None:
    misses = checked = 0
    for allocation, scenario, expected in REFERENCES:
        figures = list(compare(allocation, scenario, expected, 20_000 if "concurrent" in expected else 100_000))
        print(allocation, scenario, *(f"{name} {ours.shown(4)} ({value})" for name, ours, value, _ in figures))
        checked += len(figures)
        misses += sum(abs(ours.value - value) > tolerance for _, ours, value, tolerance in figures)
    print(f"{misses} of {checked} reference figures are outside their tolerance\n")


def conditions(arms: int, rate: float, size: int, goal: str, test: str) -> dict[str, dict]:
    flat, step = [rate] * arms, WORSE[rate] if goal == "minimize" else -WORSE[rate]
    found = {
        "flat": {"rates": flat},
        "half the arms worse": {"rates": [rate] * (arms // 2) + [rate + step] * (arms // 2)},
        "delay": {"rates": flat, "delay": size // 6},
        "missing": {"rates": flat, "missing": 0.2},
    }
    if test == "concurrent":
        found |= {"drift": {"rates": flat, "drift": -0.2 if rate > 0.5 else 0.2}}
    return found


def grid(test: str) -> None:
    found = []
    for arms, rate, size, goal in product((2, 4, 8), WORSE, (60, 423), ("maximize", "minimize")):
        design = {"planned_size": size, "control_rate": rate, "goal": goal}
        study = {"tests": ["anytime" if "anytime" in test else test], "replications": 20_000}
        if "anytime" in test:
            study |= {"stop_early": True, "replications": 10_000}
        if test in ("concurrent", "anytime, no known rate"):
            design["control_rate"] = None
        if test == "concurrent":
            design["draws"], study["replications"] = 199, 2000 if size == 60 else 1000
        for name, scenario in conditions(arms, rate, size, goal, test).items():
            label = f"{arms} arms, rate {rate}, {size} patients, {goal}, {name}"
            [row] = simulate(design, scenario | {"name": label}, **study).results
            figure, least_se = row.rejection[study["tests"][0]], math.sqrt(ALPHA * (1 - ALPHA) / study["replications"])
            found.append(((figure.value - ALPHA) / max(figure.se, least_se), figure.value, figure.shown(4), label))
    found.sort(reverse=True)
    over = [cell for cell in found if cell[0] > 3]
    mean = sum(cell[1] for cell in found) / len(found)
    print(f"{test}: {len(found)} nulls, mean {mean:.4f}, {len(over)} more than 3 standard errors above alpha")
    for excess, _, shown, label in found[: max(3, len(over))]:
        print(f"  {shown} ({excess:+.1f} standard errors): {label}")


def failures() -> None:
    """Nulls that break a test's assumptions. Each is (test, design, scenario)."""
    rare = {"control_rate": 0.01, "goal": "minimize"}
    harmful = {"rates": [0.01, 0.01, 0.21, 0.21]}
    for test, design, scenario in (
        ("exact", {"control_rate": 0.3}, {"rates": [0.35] * 4}),
        ("exact", {"control_rate": 0.3}, {"rates": [0.3] * 4, "drift": 0.05}),
        ("anytime", {"control_rate": 0.3}, {"rates": [0.35] * 4}),
        ("exact", rare, harmful),
        ("exact", rare | {"planned_size": 150}, harmful),
        ("exact", rare | {"planned_size": 1400}, harmful),
        ("anytime", rare | {"planned_size": 150}, harmful),
        ("concurrent", {"goal": "minimize", "planned_size": 150, "draws": 199}, harmful),
    ):
        study = {"stop_early": test == "anytime", "replications": 20_000 if test == "concurrent" else 50_000}
        print(
            test, design, scenario, simulate(design, scenario, tests=[test], **study).results[0].rejection[test].shown()
        )


def power() -> None:
    known, shared = {"control_rate": 0.3}, {"draws": 199}
    for label, test, design in (
        ("exact", "exact", known),
        ("anytime, stopping early", "anytime", known),
        ("anytime, stopping early, no known rate", "anytime", {}),
        ("concurrent", "concurrent", shared),
        ("concurrent, no control share", "concurrent", shared | known),
        ("exact, equal randomisation", "exact", known | {"allocation": {"rule": "equal"}}),
    ):
        study = {"stop_early": test == "anytime", "replications": 4000 if test == "concurrent" else 50_000}
        rows = [
            simulate(design, {"rates": [0.3, 0.3, 0.3, c]}, tests=[test], **study).results[0] for c in (0.3, 0.4, 0.5)
        ]
        print(
            label, *(row.rejection[test].shown() for row in rows), f"size {rows[-1].expected_size.shown(0)}", sep="; "
        )


if __name__ == "__main__":
    references()
    power()
    failures()
    for name in ("exact", "anytime", "anytime, no known rate", "concurrent"):
        grid(name)
