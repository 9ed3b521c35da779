"""The statistics of the `exact` and `concurrent` tests. Arms are on axis 0 and trials on the last axis."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import bdtrc

from app.stats.estimators import Floats, of_arm, ratio

# Equal statistics from different counts can differ in their last bits; they must still count as ties.
TIE = 1e-9


def selected_treatment(observed: ArrayLike) -> NDArray[np.intp]:
    """The non-control arm with the most outcomes; the first, on a tie."""
    return np.asarray(1 + np.asarray(observed)[1:].argmax(axis=0))


def exact_statistic(observed: ArrayLike, successes: ArrayLike, rate: float) -> Floats:
    """The score z of the selected treatment against the known success rate; 0 if it has no outcome."""
    arm = selected_treatment(observed)
    size, wins = of_arm(np.asarray(observed), arm), of_arm(np.asarray(successes), arm)
    return np.nan_to_num(ratio(wins - size * rate, np.sqrt(size * rate * (1 - rate))))


def mantel_haenszel_terms(
    treated: float, treated_successes: float, controls: float, control_successes: float
) -> tuple[float, float]:
    """One block's excess of treatment successes over chance, and its hypergeometric variance.

    The Cochran-Mantel-Haenszel z is the summed excess over the root of the summed variance.
    """
    total, successes = treated + controls, treated_successes + control_successes
    if total < 2:
        return 0.0, 0.0
    variance = treated * controls * successes * (total - successes) / (total * total * (total - 1))
    return treated_successes - treated * successes / total, variance


def binomial_tail(observed: ArrayLike, successes: ArrayLike, rate: float) -> Floats:
    """The chance of at least so many successes."""
    wins = np.asarray(successes)
    return np.where(wins > 0, bdtrc(wins - 1, observed, rate), 1.0)


def binomial_p_value(observed: ArrayLike, successes: ArrayLike, rate: float) -> Floats:
    """Exact binomial tests of each treatment against the known rate, with Bonferroni's correction.

    It is the usual analysis under equal randomisation, and assumes that arm sizes do not depend on outcomes.
    """
    tails = binomial_tail(observed, successes, rate)[1:]
    return np.asarray(np.minimum(1.0, len(tails) * tails.min(axis=0)))


def resampling_p_value(as_large: ArrayLike, draws: int) -> Floats:
    """The observed trial counts as one of the re-runs, which makes the p-value valid for any number of draws."""
    return np.asarray((1 + np.asarray(as_large)) / (draws + 1))
