"""One chunk of simulated trials, reduced to sums. Threads and Dask workers run these same functions."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import bdtr

from app.simulation.engine import LANES, Batch, Truth, Whole, new_batch, rule_of, run_batch
from app.simulation.generator import stream
from app.simulation.passes import anytime_rejects, count_first, first_rejection
from app.simulation.resampling import concurrent_reruns, concurrent_statistics, exact_reruns, time_blocks
from app.simulation.study import Scenario, TestName
from app.stats import estimators
from app.stats.comparisons import TIE, binomial_p_value, exact_statistic, resampling_p_value
from app.stats.design import Design
from app.stats.estimators import Floats
from app.stats.history import ENROL, OUTCOME, Schedule
from app.stats.sequences import log_threshold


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


@dataclass
class Sums:
    """Per figure: how many trials had it, their sum and their sum of squares. Per arm: how often each size came."""

    moments: dict[str, Floats]
    sizes: list[Counter[int]]

    def add(self, other: "Sums") -> None:
        for name, moments in other.moments.items():
            self.moments[name] += moments
        for mine, theirs in zip(self.sizes, other.sizes, strict=True):
            mine.update(theirs)


def delayed_schedule(patients: int, delay: int) -> Schedule:
    """Each outcome arrives once `delay` more patients have enrolled."""
    everyone = np.arange(patients, dtype=np.int32)
    order = np.argsort(np.concatenate([everyone, everyone + delay]), kind="stable")
    kinds = np.repeat(np.array([ENROL, OUTCOME], np.int8), patients)
    return Schedule(kinds[order], np.concatenate([everyone, everyone])[order])


def most_as_large(design: Design) -> int:
    """How many re-runs may reach the observed statistic with the test still rejecting; -1 if it never can."""
    near = np.arange(-1, 2) + int(design.alpha * (design.draws + 1)) - 1
    return int(near[resampling_p_value(near, design.draws) <= design.alpha].max())


def run_null_chunk(cell: Cell, trials: range) -> Counter[float]:
    design, scenario = cell.design, cell.scenario
    schedule = delayed_schedule(design.planned_size, scenario.delay)
    source = stream(cell.seed, "null", scenario.delay, scenario.missing)
    reruns = exact_reruns(design, schedule, design.planned_size, source, trials, float(scenario.missing))
    return Counter(np.concatenate(list(reruns)).tolist())


def first_batch(cell: Cell) -> Batch:
    """The cell's first trials, patient by patient."""
    design = cell.design
    schedule = delayed_schedule(design.planned_size, cell.scenario.delay)
    batch = new_batch(len(design.arms), design.planned_size)
    run_batch(rule_of(design), cell.truth, schedule.kinds, schedule.subjects, cell.source, 0, batch)
    return batch


def run_chunk(cell: Cell, trials: range) -> Sums:
    design, size, arms = cell.design, cell.design.planned_size, len(cell.design.arms)
    rule, truth, source, batch = rule_of(design), cell.truth, cell.source, new_batch(arms, size)
    schedule = delayed_schedule(size, cell.scenario.delay)
    bar = (design.control_success_rate or 0.0, log_threshold(arms, design.alpha))
    warm_up = np.full(LANES, design.warm_up_size, np.int32)
    totals, early, stopped, concurrent = [], [], [], []
    for first in trials[::LANES]:
        run_batch(rule, truth, schedule.kinds, schedule.subjects, source, first, batch)
        sizes = warm_up
        if cell.stop_early:
            # A stop changes nothing before it, so the full trial is cut afterwards. Those enrolled are followed up.
            stop = first_rejection(arms, batch.arms, batch.results, *bar)
            enrolled = np.where(stop < 0, size, np.minimum(size, stop + 1 + cell.scenario.delay)).astype(np.int32)
            totals.append(count_first(arms, batch.arms, batch.results, enrolled))
            stopped.append(stop >= 0)
            sizes = np.minimum(warm_up, enrolled)
        else:
            totals.append(np.array(batch[2:]))
        early.append(count_first(arms, batch.arms, batch.results, sizes))
        if "concurrent" in cell.tests:
            concurrent += _concurrent_rejections(cell, schedule, batch, range(first, min(first + LANES, trials.stop)))

    total, warm = (np.concatenate(parts, axis=-1)[..., : len(trials)].copy() for parts in (totals, early))
    figures = _figures(cell, total, total - warm)
    if cell.stop_early:
        figures["rejection.anytime"] = np.concatenate(stopped)[: len(trials)]
    elif "anytime" in cell.tests:
        figures["rejection.anytime"] = anytime_rejects(total[1], total[2], *bar)
    if concurrent:
        figures["rejection.concurrent"] = concurrent
    histograms = (np.unique(assigned, return_counts=True) for assigned in total[0])
    return Sums(
        {name: _moments(values) for name, values in figures.items()},
        [Counter(dict(zip(values.tolist(), times.tolist(), strict=True))) for values, times in histograms],
    )


def _concurrent_rejections(cell: Cell, schedule: Schedule, batch: Batch, trials: range) -> list[bool]:
    design = cell.design
    blocks, allowed = time_blocks(design, schedule, design.planned_size), most_as_large(design)
    rejections = []
    for lane, statistic in enumerate(concurrent_statistics(batch, blocks)[: len(trials)]):
        source = stream(cell.seed, "shuffles", cell.scenario.name, trials[lane])
        as_large, left = 0, design.draws
        for null in concurrent_reruns(design, schedule, batch.results[:, lane].copy(), blocks, source):
            as_large, left = as_large + int(np.count_nonzero(null >= statistic - TIE)), left - null.size
            if as_large > allowed or as_large + left <= allowed:
                break
        rejections.append(as_large <= allowed)
    return rejections


def _figures(cell: Cell, total: Whole, analysed: Whole) -> dict[str, ArrayLike]:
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


def _moments(values: ArrayLike) -> Floats:
    known = np.asarray(values, dtype=np.float64)
    if (unknown := np.isnan(known)).any():
        known = known[~unknown]
    return np.array([known.size, known.sum(), (known * known).sum()])
