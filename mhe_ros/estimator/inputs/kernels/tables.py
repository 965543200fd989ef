"""The memory of a motion log."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

Table = Any  # For annotations: a structured array,
Row = Any  # and one record of it.


def _record(floats: str, integers: str = "") -> np.dtype:
    fields = [(name, np.float64) for name in floats.split()]
    return np.dtype([*fields, *((name, np.int64) for name in integers.split())])


SAMPLE = _record(
    "time forward left turn "  # the twist from then on
    "hold "  # for how long, unless another sample follows
    "told_x told_y told_yaw "  # the pose as odometry reported it, or NaN
    "x y yaw moving_time doubt way "  # its `Reckoning`
    "forward_jitter turn_jitter",  # noise densities seen in the twist
    "bridged",  # The twist leads to the next sample's pose.
)
GYRO_READING = _record("time rate angle covered")  # The last two are totals, in rad and s.
STATE = _record(
    "forward_jitter turn_jitter gyro_variance "
    "turn_scale turn_bias",  # of the wheels, for when they stand in for a gyro
    "samples gyro_readings gyro_intervals "  # counts; the tables are longer
    "added "  # samples, with those that have been forgotten
    "stale "  # the first sample whose reckoning is out of date
    "commanded has_gyro",
)


class Tables(NamedTuple):
    """Samples and readings are in order of time."""

    state: Table  # a single record
    samples: Table
    gyro: Table


def count_until(table: Table, count: int, t: float) -> int:
    """How many of the first `count` rows are no later than `t`."""
    low, high = 0, count
    while low < high:
        middle = (low + high) // 2
        if t < table[middle].time:
            high = middle
        else:
            low = middle + 1
    return low


def sample_index(log: Tables, t: float) -> int:
    """Of the sample in force at `t`. Before the first, that one."""
    return max(count_until(log.samples, log.state[0].samples, t) - 1, 0)


def drop_rows(table: Table, count: int, dropped: int) -> int:
    """Returns how many are left."""
    for index in range(dropped, count):
        table[index - dropped] = table[index]
    return count - dropped
