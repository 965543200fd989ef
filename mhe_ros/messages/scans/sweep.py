"""A `LaserScan` as arrays, and its echoes grouped into objects."""

from __future__ import annotations

import math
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
        points = ranges * np.exp(1j * (sweep.first + sweep.step * beams))
        # Beams fan out, the more so on a surface that slants away.
        parted = np.abs(points - rolled(points, 1)) > gap + 2 * abs(sweep.step) * ranges
        parted[0] |= not (sweep.full_circle and parted.any())
        starts = np.flatnonzero(parted)
        if seam := starts[0]:  # The first beams belong to the last cluster.
            beams, ranges, points = (rolled(array, -seam) for array in (beams, ranges, points))
            starts -= seam
        self.beams, self.ranges, self._points = beams, ranges, points
        self.first, self.last = starts, np.append(starts[1:], len(beams)) - 1
        self.sizes = self.last - self.first + 1
        self.spacings = abs(sweep.step) * ranges[starts]
        self.widths = np.abs(points[self.last] - points[starts]) + self.spacings

    def whole(self) -> np.ndarray:
        """Not cut off by the edge of the field of view, which would shift its centre."""
        if self._sweep.full_circle:
            return np.ones(len(self.first), bool)
        return (self.beams[self.first] > 0) & (self.beams[self.last] < len(self._sweep.ranges) - 1)

    def means(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each cluster's mean point, and the mean time of its beams.

        The two belong together even across the seam, where half the beams are a sweep older.
        """
        total = np.add.reduceat(weights, self.first)
        points = np.add.reduceat(weights * self._points, self.first) / total
        return points, self._sweep.tick * np.add.reduceat(weights * self.beams, self.first) / total


def rolled(array: np.ndarray, shift: int) -> np.ndarray:
    """As `np.roll`, in a fifth of its time."""
    return np.concatenate((array[-shift:], array[:-shift]))
