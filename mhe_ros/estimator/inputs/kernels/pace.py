"""A speed or turn rate, told apart from the noise in its readings.

Noise that passed for a change of pace would seem to reveal scales and delays.
"""

from __future__ import annotations

import math
from typing import NamedTuple

SURE = 4.0  # sigmas of noise above which a reading is taken for motion
TREND_TIME = 1.0  # s
STEADY_AFTER = 8.0  # s; sooner, the crest of a lively drive would pass for a steady pace
LONGEST_MEAN = 60.0  # s


class Pace(NamedTuple):
    trend: float = 0.0  # the readings of the last second or so
    level: float = 0.0  # their mean since they last changed by more than their noise
    age: float = 0.0  # of that mean, s
    steady: float = math.nan  # the pace, if it has not changed for a while


def pace_after(pace: Pace, amount: float, elapsed: float, sigma: float) -> Pace:
    """With one more reading, which has this `sigma`."""
    trend = (pace.trend * TREND_TIME + amount) / (TREND_TIME + elapsed)
    bound = (SURE * sigma) ** 2 / elapsed
    excess, change = amount - pace.level * elapsed, trend - pace.level
    if excess**2 > bound * elapsed or 2 * TREND_TIME * change**2 > bound:
        return Pace(trend, trend, 0.0, math.nan)
    age = elapsed + min(pace.age, LONGEST_MEAN)
    level = pace.level + excess / age
    steady = level if level**2 * age > bound else 0.0
    return Pace(trend, level, age, steady if age > STEADY_AFTER else math.nan)


def if_sure(pace: Pace, amount: float, elapsed: float, jitter: float) -> float:
    """The next reading, or zero if it may be the jitter of a robot at rest."""
    bound = (SURE * jitter) ** 2
    moves = abs(pace.steady) > 0.0 or 2 * TREND_TIME * pace.trend**2 > bound
    return amount if moves or amount**2 > bound * elapsed else 0.0


def steadied(pace: Pace, amount: float, elapsed: float, sigma: float, share: float) -> float:
    """The next reading, less the `share` of its noise that is jitter, if the pace holds."""
    excess = amount - pace.steady * elapsed
    return amount - share * excess if abs(excess) <= SURE * sigma else amount


def calm(pace: Pace, amount: float, elapsed: float, jitter: float, noise: float) -> float:
    """The next reading, or what it would have been without noise if the pace holds."""
    expected = pace.steady * elapsed
    if (amount - expected) ** 2 <= (SURE * max(jitter, noise)) ** 2 * elapsed:
        return expected
    return if_sure(pace, amount, elapsed, jitter)
