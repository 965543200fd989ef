"""What a gyro has read, summed over any recent interval."""

from __future__ import annotations

import math

from .tables import Tables, count_until

LONGEST_GAP = 0.25  # s; a gyro that is silent for longer leaves that time to the wheels
_JITTER_INTERVALS = 500


def add_gyro_reading(log: Tables, t: float, rate: float) -> float:
    """Of a reading later than all before. Returns the time from which it changes the reckoning.

    That is infinite if the table is full.
    """
    state, since = log.state[0], t
    if state.gyro_readings == len(log.gyro):
        return math.inf
    new = log.gyro[state.gyro_readings]
    new.time, new.rate, new.angle, new.covered = t, rate, 0.0, 0.0
    if state.gyro_readings > 0:
        last = log.gyro[state.gyro_readings - 1]
        elapsed, since = t - last.time, max(last.time, t - LONGEST_GAP)
        new.angle, new.covered = last.angle, last.covered
        if elapsed <= LONGEST_GAP:
            new.angle += 0.5 * (last.rate + rate) * elapsed
            new.covered += elapsed
            variance = 0.5 * (rate - last.rate) ** 2 * elapsed
            if state.gyro_variance > 0.0:  # The start of a turn is no noise.
                variance = min(variance, 25.0 * state.gyro_variance)
            state.gyro_intervals = min(state.gyro_intervals + 1, _JITTER_INTERVALS)
            state.gyro_variance += (variance - state.gyro_variance) / state.gyro_intervals
    state.gyro_readings += 1
    state.stale = max(min(state.stale, count_until(log.samples, state.samples, since)), 1)
    return since


def gyro_between(log: Tables, begin: float, end: float) -> tuple[float, float]:
    """The angle turned, and for how long of that time the gyro was heard."""
    (first, since), (last, until) = _totals_at(log, begin), _totals_at(log, end)
    return last - first, until - since


def gyro_rate(log: Tables, t: float) -> float:
    """NaN while it is silent."""
    index = count_until(log.gyro, log.state[0].gyro_readings, t) - 1
    live = index >= 0 and t - log.gyro[index].time <= LONGEST_GAP
    return log.gyro[index].rate if live else math.nan


def _totals_at(log: Tables, t: float) -> tuple[float, float]:
    count = log.state[0].gyro_readings
    index = count_until(log.gyro, count, t) - 1
    row = log.gyro[max(index, 0)]
    if index < 0:
        return row.angle, row.covered
    if index + 1 == count:
        elapsed = min(t - row.time, LONGEST_GAP)
        return row.angle + row.rate * elapsed, row.covered + elapsed
    later = log.gyro[index + 1]
    share = (t - row.time) / (later.time - row.time)
    return (
        row.angle + share * (later.angle - row.angle),
        row.covered + share * (later.covered - row.covered),
    )
