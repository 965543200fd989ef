"""White noise shows in the second differences of readings; smooth driving does not."""

from __future__ import annotations

import math

from .gyro import gyro_rate
from .tables import Table, Tables

JITTER_SAMPLES = 32  # for each measurement
_FEWEST = 8
_MEDIAN_TO_SIGMA = 1.4826


def measure_jitter(log: Tables) -> None:
    """The newest sample is left out: its twist may still change."""
    state, samples = log.state[0], log.samples
    first, newest = max(state.samples - JITTER_SAMPLES - 3, 0), state.samples - 1
    if newest - first < _FEWEST:
        return
    period = (samples[newest].time - samples[first].time) / (newest - first)
    to_density = _MEDIAN_TO_SIGMA * math.sqrt(period / 6)
    forward = to_density * _median_bend(samples, first + 1, newest - 1, 0)
    turn = to_density * _median_bend(samples, first + 1, newest - 1, 1)
    if not math.isnan(gyro_rate(log, samples[newest].time)):
        turn = math.sqrt(state.gyro_variance)
    share = max(0.25, JITTER_SAMPLES / state.added)
    state.forward_jitter += share * (forward - state.forward_jitter)
    state.turn_jitter += share * (turn - state.turn_jitter)


def _median_bend(samples: Table, begin: int, end: int, axis: int) -> float:
    """By counting, as there is no room to sort in."""
    lower = upper = math.inf
    for index in range(begin, end):
        own, no_larger = _bend(samples, index, axis), 0
        for other in range(begin, end):
            no_larger += _bend(samples, other, axis) <= own
        if 2 * no_larger >= end - begin:
            lower = min(lower, own)
        if 2 * no_larger > end - begin:
            upper = min(upper, own)
    return 0.5 * (lower + upper)


def _bend(samples: Table, index: int, axis: int) -> float:
    before, here, after = samples[index - 1], samples[index], samples[index + 1]
    if axis == 0:
        return abs(before.forward - 2 * here.forward + after.forward)
    return abs(before.turn - 2 * here.turn + after.turn)
