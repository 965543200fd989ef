"""A speed or turn rate, told apart from the noise in its readings.

Noise that passed for a change of pace would seem to reveal scales and delays.
"""

from __future__ import annotations

from dataclasses import dataclass

SURE = 4.0  # sigmas of noise above which a reading is taken for motion
TREND_TIME = 1.0  # s
STEADY_AFTER = 8.0  # s; sooner, the crest of a lively drive would pass for a steady pace
LONGEST_MEAN = 60.0  # s


@dataclass(slots=True, eq=False)
class Pace:
    """Never changed, so stages may share one."""

    trend: float = 0.0  # the readings of the last second or so
    level: float = 0.0  # their mean since they last changed by more than their noise
    age: float = 0.0  # of that mean, s
    steady: float | None = None  # the pace, if it has not changed for a while

    def after(self, amount: float, elapsed: float, noise: float) -> Pace:
        """With one more reading. `noise` is a density."""
        trend = (self.trend * TREND_TIME + amount) / (TREND_TIME + elapsed)
        level, bound = self.level, (SURE * noise) ** 2
        excess, change = amount - level * elapsed, trend - level
        if excess * excess > bound * elapsed or 2 * TREND_TIME * change * change > bound:
            return Pace(trend, trend, 0.0, None)
        age = elapsed + (self.age if self.age < LONGEST_MEAN else LONGEST_MEAN)
        level += excess / age
        steady = level if level * level * age > bound else 0.0
        return Pace(trend, level, age, steady if age > STEADY_AFTER else None)

    def if_sure(self, amount: float, elapsed: float, jitter: float) -> float:
        """The next reading, or zero if it may be the jitter of a robot at rest."""
        bound = SURE * SURE * jitter * jitter
        if amount * amount > bound * elapsed or self.steady:
            return amount
        return amount if 2 * TREND_TIME * self.trend**2 > bound else 0.0

    def steadied(self, amount: float, elapsed: float, sigma: float, share: float) -> float:
        """The next reading, less the `share` of its noise that is jitter, if the pace holds."""
        excess = 0.0 if self.steady is None else amount - self.steady * elapsed
        return amount - share * excess if abs(excess) <= SURE * sigma else amount

    def calm(self, amount: float, elapsed: float, jitter: float, noise: float) -> float:
        """The next reading, or what it would have been without noise if the pace holds."""
        if self.steady is not None:
            expected = self.steady * elapsed
            if (amount - expected) ** 2 <= (SURE * max(jitter, noise)) ** 2 * elapsed:
                return expected
        return self.if_sure(amount, elapsed, jitter)
