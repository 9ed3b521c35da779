"""The `exact` and `concurrent` tests: re-run a trial's own rule on its own schedule, under the null."""

import hashlib
from collections.abc import Iterator
from typing import Literal

import numpy as np
from pydantic import BaseModel

from app.simulation.engine import LANES, Batch, Small, Truth, Whole, new_batch, rule_of, run_batch
from app.simulation.generator import stream
from app.simulation.passes import NO_BLOCK, mantel_haenszel, shuffle_within_blocks
from app.stats.comparisons import TIE, exact_statistic, resampling_p_value, selected_treatment
from app.stats.design import Design
from app.stats.estimators import Floats
from app.stats.history import NO_OUTCOME, VOID, History, Schedule

ResamplingTest = Literal["exact", "concurrent"]


class Resampled(BaseModel):
    """A test's result, with a histogram of its null distribution."""

    statistic: float
    p_value: float
    p_value_se: float
    draws: int
    null_edges: list[float]
    null_counts: list[int]


def time_blocks(design: Design, schedule: Schedule, patients: int) -> Whole:
    """Each patient's block. Voided patients are in none, and take no place in one."""
    counted = np.ones(patients, np.bool_)
    counted[schedule.subjects[schedule.kinds == VOID]] = False
    return np.where(counted, (np.cumsum(counted) - 1) // design.block_size, NO_BLOCK).astype(np.int32)


def concurrent_statistics(batch: Batch, blocks: Whole) -> Floats:
    return mantel_haenszel(batch.arms, batch.results, blocks, selected_treatment(batch.observed).astype(np.int8))


def exact_reruns(
    design: Design, schedule: Schedule, patients: int, source: np.uint64, trials: range, missing: float = 0.0
) -> Iterator[Floats]:
    """The statistics of these trials of a stream, a batch at a time, with every outcome at the control rate."""
    rate = design.control_success_rate
    assert rate is not None
    rule, batch = rule_of(design), new_batch(len(design.arms), patients)
    truth = Truth(np.full(len(design.arms), rate), 0.0, missing)
    for first in trials[::LANES]:
        run_batch(rule, truth, schedule.kinds, schedule.subjects, source, first, batch)
        yield exact_statistic(batch.observed, batch.successes, rate)[: trials.stop - first]


def concurrent_reruns(
    design: Design, schedule: Schedule, successes: Small, blocks: Whole, source: np.uint64
) -> Iterator[Floats]:
    """The statistics of `design.draws` re-runs, a batch at a time, with outcomes shuffled within blocks."""
    rule, batch, given = rule_of(design), new_batch(len(design.arms), successes.size), Truth(np.empty(0))
    for first in range(0, design.draws, LANES):
        shuffle_within_blocks(successes, blocks, source, first, batch.results)
        run_batch(rule, given, schedule.kinds, schedule.subjects, source, first, batch)
        yield concurrent_statistics(batch, blocks)[: design.draws - first]


def resampling_test(test: ResamplingTest, design: Design, history: History) -> Resampled:
    """The draws are seeded by the data, so the same data always give the same p-value, and nobody picks a seed."""
    schedule, patients = history.schedule, history.arms.size
    parts = (schedule.kinds, schedule.subjects.astype("<i4"), history.arms, history.successes)
    source = stream(test, hashlib.sha256(b"".join(part.tobytes() for part in parts)).hexdigest())
    blocks = time_blocks(design, schedule, patients)
    counted = (blocks != NO_BLOCK) & (history.successes != NO_OUTCOME)
    observed = np.bincount(history.arms[counted], minlength=len(design.arms))
    if test == "exact":
        assert design.control_success_rate is not None
        successes = np.bincount(history.arms[counted & (history.successes == 1)], minlength=len(design.arms))
        statistic = float(exact_statistic(observed, successes, design.control_success_rate))
        reruns = exact_reruns(design, schedule, patients, source, range(design.draws))
    else:
        arms, results = (np.repeat(column[:, None], LANES, axis=1) for column in (history.arms, history.successes))
        treatment = np.full(LANES, selected_treatment(observed), np.int8)
        statistic = float(mantel_haenszel(arms, results, blocks, treatment)[0])
        reruns = concurrent_reruns(design, schedule, history.successes, blocks, source)
    null = np.concatenate(list(reruns))
    p_value = float(resampling_p_value(np.count_nonzero(null >= statistic - TIE), design.draws))
    counts, edges = np.histogram(null.round(9), bins=24)
    return Resampled(
        statistic=statistic,
        p_value=p_value,
        p_value_se=float(np.sqrt(p_value * (1 - p_value) / design.draws)),
        draws=design.draws,
        null_edges=edges.tolist(),
        null_counts=counts.tolist(),
    )
