"""A call centre's queue: a voice-response unit, then agents who serve in order of arrival. Times are in seconds."""

import math
from typing import NamedTuple

import numpy as np
from numba import njit


class Weibull(NamedTuple):
    """Shape 1 is the exponential distribution, which is also the Erlang with one phase."""

    scale: float
    shape: float = 1.0


class Centre(NamedTuple):
    """`hang_up` is the share of callers who leave after the voice response, whose time is exponential."""

    between_calls: Weibull
    service: Weibull
    hang_up: float
    voice_response: float
    agents: int
    period: float


@njit
def _draw(distribution, rng):
    exponential = rng.standard_exponential()
    return distribution.scale * (exponential if distribution.shape == 1 else exponential ** (1 / distribution.shape))


@njit
def mean_waits(centre, rng, size):
    """For each of `size` periods that start empty: the mean wait for an agent of the callers who stay for one."""
    waits, joined, free_at = np.zeros(size), np.empty(64), np.empty(centre.agents)
    for period in range(size):
        callers, clock = 0, _draw(centre.between_calls, rng)
        while clock < centre.period:
            if rng.random() >= centre.hang_up:
                if callers == len(joined):
                    joined = np.concatenate((joined, joined))
                # Callers can overtake one another in the voice response, so insert each in order.
                ready, place = clock + centre.voice_response * rng.standard_exponential(), callers
                while place > 0 and joined[place - 1] > ready:
                    joined[place] = joined[place - 1]
                    place -= 1
                joined[place] = ready
                callers += 1
            clock += _draw(centre.between_calls, rng)
        free_at[:] = 0.0
        for caller in range(callers):
            start = max(joined[caller], free_at[0])
            waits[period] += (start - joined[caller]) / callers
            # Drop the earliest time and insert the new one; min and max keep the order without a branch.
            carried = start + _draw(centre.service, rng)
            for agent in range(1, centre.agents):
                free_at[agent - 1], carried = min(carried, free_at[agent]), max(carried, free_at[agent])
            free_at[-1] = carried
    return waits


def erlang_c_wait(centre: Centre) -> float:
    """The steady-state mean wait with exponential times. Hang-ups and the voice response keep arrivals Poisson."""
    load = centre.service.scale * (1 - centre.hang_up) / centre.between_calls.scale
    if centre.between_calls.shape != 1 or centre.service.shape != 1 or load >= centre.agents:
        raise ValueError("Erlang C needs exponential times and a load below the number of agents")
    all_busy = load**centre.agents / math.factorial(centre.agents) / (1 - load / centre.agents)
    some_free = sum(load**busy / math.factorial(busy) for busy in range(centre.agents))
    return all_busy / (all_busy + some_free) * centre.service.scale / (centre.agents - load)
