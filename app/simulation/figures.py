"""What each simulated trial contributes to each figure."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import bdtr

from app.simulation.engine import Truth, Whole
from app.simulation.generator import stream
from app.simulation.study import Scenario, TestName
from app.stats import estimators
from app.stats.comparisons import TIE, binomial_p_value, exact_statistic, resampling_p_value
from app.stats.design import Design
from app.stats.estimators import Floats


@dataclass(frozen=True)
class NullSample:
    """The distinct values of the `exact` statistic under the null, and how many trials reached each or more."""

    values: Floats
    reached: NDArray[np.int64]


@dataclass(frozen=True)
class Cell:
    """One design in one scenario."""

    design: Design
    scenario: Scenario
    tests: tuple[TestName, ...]
    stop_early: bool
    seed: int
    null: NullSample | None = None

    @property
    def source(self) -> np.uint64:
        """Scenarios are independent. Designs share a scenario's draws, which sharpens their comparison."""
        return stream(self.seed, "scenario", self.scenario.name)

    @property
    def truth(self) -> Truth:
        design, scenario = self.design, self.scenario
        drift = scenario.drift if design.goal == "maximize" else -scenario.drift
        rates = np.array([design.flip(rate) for rate in scenario.rates], np.float64)
        return Truth(rates, drift / (design.planned_size - 1), float(scenario.missing))


def most_as_large(design: Design) -> int:
    """How many re-runs may reach the observed statistic with the test still rejecting; -1 if it never can."""
    near = np.arange(-1, 2) + int(design.alpha * (design.draws + 1)) - 1
    return int(near[resampling_p_value(near, design.draws) <= design.alpha].max())


def trial_figures(cell: Cell, total: Whole, analysed: Whole) -> dict[str, ArrayLike]:
    """Each trial's value of each figure. Errors are on the scale of success."""
    design, truth = cell.design, cell.truth
    assigned, observed, successes = total
    enrolled = assigned.sum(axis=0)
    # Under drift, the truth is the mean rate over the patients concerned.
    rates = truth.rates[:, None] + truth.drift_per_patient * (enrolled - 1) / 2
    best = truth.rates.max() + truth.drift_per_patient * (design.warm_up_size + enrolled - 1) / 2
    samples = estimators.binary_samples(analysed[1], analysed[2])
    lsa, ga = estimators.largest_size_average(samples), estimators.grand_average(samples)
    figures: dict[str, ArrayLike] = {
        "size": enrolled,
        "pob": assigned[truth.rates.argmax()] / enrolled,
        # A patient whose outcome is missing has one all the same.
        "ens": (successes + (assigned - observed) * rates).sum(axis=0),
        "correct_selection": (truth.rates[lsa.arm] == truth.rates.max()) & ~np.isnan(lsa.own.value),
    }
    values = {"lsa": lsa.own.value, "ga": ga.value, "ama": estimators.adaptive_maximum_average(samples)[1]}
    for name, value in values.items():
        figures[f"error.{name}"], figures[f"squared_error.{name}"] = value - best, (value - best) ** 2
    for name, estimate in {"lsa": lsa.own, "lsa_sqrt_n": lsa.sqrt_n, "ga": ga}.items():
        low, high = estimators.interval(estimate, design.confidence)
        figures[f"coverage.{name}"] = (low <= best) & (best <= high)

    if "bonferroni" in cell.tests:
        statistic = estimators.bonferroni_statistic(estimators.binary_samples(observed, successes))
        figures["rejection.bonferroni"] = estimators.rejects(statistic, design.alpha, len(design.arms) - 1)
    if (rate := design.control_success_rate) is not None:
        for name, statistic in estimators.known_value_statistics(samples, rate).items():
            figures[f"rejection.{name}"] = estimators.rejects(statistic, design.alpha)
        if "binomial" in cell.tests:
            figures["rejection.binomial"] = binomial_p_value(observed, successes, rate) <= design.alpha
        if cell.null is not None:
            figures |= _exact_rejections(design, cell.null, exact_statistic(observed, successes, rate))
    return figures


def _exact_rejections(design: Design, null: NullSample, statistics: Floats) -> dict[str, ArrayLike]:
    """Each trial's chance of rejecting with `design.draws` re-runs of its own, judged from the shared null sample.

    The sample's own error is common to all trials, so it is measured apart: by moving the tail one standard error.
    """
    places, trial_place = np.unique(np.searchsorted(null.values, statistics - TIE), return_inverse=True)
    tail = (1 + np.append(null.reached, 0)[places]) / (1 + null.reached[0])
    error, allowed = np.sqrt(tail * (1 - tail) / null.reached[0]), most_as_large(design)
    chance, more, less = (
        bdtr(allowed, design.draws, np.clip(moved, 0, 1))[trial_place] if allowed >= 0 else np.zeros_like(statistics)
        for moved in (tail, tail - error, tail + error)
    )
    return {"rejection.exact": chance, "null_error": (more - less) / 2}
