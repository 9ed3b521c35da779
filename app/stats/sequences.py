"""Confidence sequences that hold at every look, and the `anytime` test. Arms are on axis 0."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaln, xlog1py, xlogy

from app.stats.estimators import Floats


class Sequences(NamedTuple):
    """Each arm's range of success rates."""

    low: Floats
    high: Floats


def log_evidence(observed: ArrayLike, successes: ArrayLike, rate: ArrayLike) -> Floats:
    """The log of the uniform-mixture likelihood ratio against `rate`: a martingale when that rate is true."""
    wins = np.asarray(successes, dtype=np.float64)
    losses = np.asarray(observed) - wins
    return np.asarray(betaln(wins + 1, losses + 1) - xlogy(wins, rate) - xlog1py(losses, -np.asarray(rate)))


def log_threshold(arms: int, alpha: float) -> float:
    """The evidence that excludes a rate. Ville's inequality, shared among the arms, gives arms / alpha."""
    return math.log(arms / alpha)


def confidence_bounds(observed: ArrayLike, successes: ArrayLike, threshold: float) -> Sequences:
    """The rates whose evidence is below the threshold, element by element."""
    size, wins = np.asarray(observed, dtype=np.float64), np.asarray(successes, dtype=np.float64)
    # The evidence is convex and least at the observed rate, so each end is found by bisection from there.
    inside = np.stack([wins / np.maximum(size, 1)] * 2)
    outside = np.stack([np.zeros_like(size), np.ones_like(size)])
    for _ in range(44):
        middle = (inside + outside) / 2
        excluded = log_evidence(size, wins, middle) >= threshold
        inside, outside = np.where(excluded, inside, middle), np.where(excluded, middle, outside)
    return Sequences(outside[0], outside[1])


def confidence_sequences(observed: ArrayLike, successes: ArrayLike, alpha: float) -> Sequences:
    """All arms' ranges hold together, at all times, with probability 1 - alpha, if rates do not drift."""
    return confidence_bounds(observed, successes, log_threshold(np.shape(observed)[0], alpha))


def anytime_margin(sequences: Sequences, control_rate: float | None) -> Floats:
    """How far the best treatment's lower end is above the control. The test rejects when this is positive."""
    bar = sequences.high[0] if control_rate is None else control_rate
    return np.asarray(sequences.low[1:].max(axis=0) - bar)
