"""A `LaserScan` as arrays, and its echoes grouped into objects.

On a few thousand numbers, NumPy's calls cost more than its arithmetic. So they are kept few, and
wrappers such as `np.flatnonzero` and `np.append` are avoided.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any

import numpy as np

from ...errors import MheError

_MOST_BEAMS = 100_000
_FURTHEST = 1e4  # m; for a driver that leaves range_max unset
_LONGEST_SWEEP = 2.0  # s; a time_increment that implies more is not in seconds


class Sweep:
    """The beams of one message. A negative `step` is a scanner that turns clockwise."""

    def __init__(self, message: Any) -> None:
        self.ranges = np.asarray(message.ranges)
        self.first, self.step = float(message.angle_min), float(message.angle_increment)
        count, tick = len(self.ranges), float(message.time_increment)
        if count > _MOST_BEAMS:
            raise MheError(f"it has {count} beams; the limit is {_MOST_BEAMS}")
        span = abs(self.step) * count
        if count and not (0 < span < 2 * math.tau and abs(self.first) < 2 * math.tau):
            raise MheError(
                f"its {count} beams start at {self.first:g} and are {self.step:g} apart; "
                "angle_min and angle_increment must be angles in radians"
            )
        self.tick = tick if abs(tick) * count < _LONGEST_SWEEP else 0.0
        self.full_circle = span > math.tau - 2.5 * abs(self.step)
        nearest = message.range_min if 0 < message.range_min < _FURTHEST else 0.0
        furthest = message.range_max if nearest < message.range_max < _FURTHEST else _FURTHEST
        # Drivers write "no echo" as inf, NaN, zero or range_max itself.
        self.echoed = (self.ranges > nearest) & (self.ranges < furthest)


class Clusters:
    """The echoes of some beams, parted wherever neighbours lie further apart than `gap`.

    Points are complex numbers in the scanner's frame. Each other array has a row for a cluster.
    """

    def __init__(self, sweep: Sweep, beams: np.ndarray, gap: float) -> None:
        self._sweep = sweep
        ranges = sweep.ranges[beams].astype(float)
        points = ranges * _directions(sweep.first, sweep.step, len(sweep.ranges))[beams]
        # Beams fan out, the more so on a surface that slants away.
        parted = np.abs(points - rolled(points, 1)) > gap + 2 * abs(sweep.step) * ranges
        starts = parted.nonzero()[0]
        if not (parted[0] or (sweep.full_circle and len(starts))):
            starts = np.concatenate(([0], starts))
        if seam := starts.item(0):  # The first beams belong to the last cluster.
            beams, ranges, points = (rolled(array, -seam) for array in (beams, ranges, points))
            starts -= seam
        self.beams, self.ranges, self._points = beams, ranges, points
        self.first, self.last = starts, rolled(starts, -1) - 1
        self.last[-1] = len(beams) - 1
        self.several = self.last > starts  # It has more than one echo.
        self.spacings = abs(sweep.step) * ranges[starts]
        self.widths = np.abs(points[self.last] - points[starts]) + self.spacings

    def whole(self, chosen: np.ndarray) -> np.ndarray:
        """Less those that the edge of the field of view cuts, which would shift their centres."""
        if self._sweep.full_circle:
            return chosen
        edge = len(self._sweep.ranges) - 1
        return chosen & (self.beams[self.first] > 0) & (self.beams[self.last] < edge)

    def means(self, weights: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        """Each cluster's mean point, and the mean time of its beams.

        The two belong together even across the seam, where half the beams are a sweep older.
        """
        points, beams = self._points, self.beams
        if weights is None:
            total = self.last - self.first + 1
        else:
            total = np.add.reduceat(weights, self.first)
            points, beams = weights * points, weights * beams
        times = np.add.reduceat(beams, self.first) * (self._sweep.tick / total)
        return np.add.reduceat(points, self.first) / total, times


@lru_cache(maxsize=8)
def _directions(first: float, step: float, count: int) -> np.ndarray:
    """Of each beam. Most scanners keep their angles from one sweep to the next."""
    return np.exp(1j * (first + step * np.arange(count)))


def rolled(array: np.ndarray, shift: int) -> np.ndarray:
    """As `np.roll`, in a fifth of its time."""
    return np.concatenate((array[-shift:], array[:-shift]))
