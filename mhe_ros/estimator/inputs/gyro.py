"""What a gyro has read, summed over any recent interval."""

from __future__ import annotations

import math
from bisect import bisect_right
from typing import NamedTuple

LONGEST_GAP = 0.25  # s; a gyro that is silent for longer leaves that time to the wheels
_JITTER_SAMPLES = 500


class GyroReading(NamedTuple):
    turn_rate: float


class GyroLog:
    def __init__(self) -> None:
        self.times: list[float] = []
        self._totals: list[tuple[float, float, float]] = []  # angle, time covered, latest rate
        self._variance, self._count = 0.0, 0

    @property
    def jitter(self) -> float:
        """The noise density that the readings show, rad/√s."""
        return math.sqrt(self._variance)

    def add(self, t: float, rate: float) -> bool:
        """False unless it is the newest reading."""
        angle = covered = 0.0
        if self.times:
            (angle, covered, before), elapsed = self._totals[-1], t - self.times[-1]
            if elapsed <= 0:
                return False
            if elapsed <= LONGEST_GAP:
                angle, covered = angle + 0.5 * (before + rate) * elapsed, covered + elapsed
                self._count = min(self._count + 1, _JITTER_SAMPLES)
                variance = 0.5 * (rate - before) ** 2 * elapsed
                # The start of a turn is no noise.
                variance = min(variance, 25 * self._variance or math.inf)
                self._variance += (variance - self._variance) / self._count
        self.times.append(t)
        self._totals.append((angle, covered, rate))
        return True

    def between(self, begin: float, end: float) -> tuple[float, float]:
        """The angle turned, and for how long of that time the gyro was heard."""
        (first, since), (last, until) = self._at(begin), self._at(end)
        return last - first, until - since

    def rate_at(self, t: float) -> float | None:
        index = bisect_right(self.times, t) - 1
        live = index >= 0 and t - self.times[index] <= LONGEST_GAP
        return self._totals[index][2] if live else None

    def forget_before(self, t: float) -> None:
        count = max(bisect_right(self.times, t) - 1, 0)
        del self.times[:count], self._totals[:count]

    def _at(self, t: float) -> tuple[float, float]:
        index = bisect_right(self.times, t) - 1
        if index < 0:
            return self._totals[0][:2] if self.times else (0.0, 0.0)
        (angle, covered, rate), elapsed = self._totals[index], t - self.times[index]
        if index + 1 == len(self.times):
            elapsed = min(elapsed, LONGEST_GAP)
            return angle + rate * elapsed, covered + elapsed
        share = elapsed / (self.times[index + 1] - self.times[index])
        later, more, _ = self._totals[index + 1]
        return angle + share * (later - angle), covered + share * (more - covered)
