"""Where a sensor sits, by the drive alone: wherever its landmarks seem to stand still.

A landmark z, seen from the odometry's pose (p, R), is at p + R (lever + turn · z), all as complex
numbers. Two sightings of it give an equation that is linear in the lever and the turn.
"""

from __future__ import annotations

import cmath
import math
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..geometry import Pose
from .tape import Seen

_BASELINE = 1.0  # s between the two sightings of a pair
_DELAYS = np.linspace(-0.1, 0.4, 11)  # s; late stamps would pass for a lever
_FEWEST_PAIRS, _MOST_PAIRS = 20, 2000
_LEAST_MOVE = 0.02  # m or rad
_LEVERS = (1.0, 10.0)  # m; prior sigmas, which matter where the drive's curvature hardly varies
CLEARLY = 0.5  # of the blur, before the less likely mount is believed


class Mounting(NamedTuple):
    pose: Pose
    blur: float  # m by which a landmark still seems to move


class Pairs:
    """Sightings of one landmark a second apart, with what the odometry says in between."""

    def __init__(self, frames: Sequence[Seen], poses: np.ndarray) -> None:
        rows = np.reshape(list(_pairs(frames)) if len(poses) else [], (-1, 3, 2))
        rows = rows[:: 1 + len(rows) // _MOST_PAIRS]
        self._times, self._ranges, self._bearings = rows.transpose(1, 0, 2)
        self._poses = poses

    def fitted(self, mirrored: bool = False) -> Mounting | None:
        """None if too little was seen twice, with range and bearing, while the robot moved."""
        if not (systems := list(self._systems(mirrored))):
            return None
        near, far = (
            min((_robust_fit(*system, lever) for system in systems), key=lambda fit: fit.blur)
            for lever in _LEVERS
        )
        return far if far.blur < CLEARLY * near.blur else near

    def blur_at(self, pose: Sequence[float], mirrored: bool = False) -> float:
        solution = complex(*pose[:2]), cmath.rect(1.0, pose[2])
        blurs = (np.median(np.abs(a @ solution - b)) for a, b in self._systems(mirrored))
        return float(min(blurs, default=math.inf))

    def range_rate(self) -> float:
        """How far a range usually changes in a metre of driving: at most 1, if it is in metres."""
        if not len(self._times):
            return 0.0
        ways = np.abs(np.diff(self._odometry(0.0)[0])[:, 0])
        changes = np.abs(np.diff(self._ranges)[:, 0])
        telling = (ways > _LEAST_MOVE) & np.isfinite(changes)
        return float(np.median(changes[telling] / ways[telling])) if telling.any() else 0.0

    def _odometry(self, delay: float) -> tuple[np.ndarray, np.ndarray]:
        (t, x, y, yaw), times = self._poses.T, self._times - delay
        return np.interp(times, t, x + 1j * y), np.exp(1j * np.interp(times, t, yaw))

    def _systems(self, mirrored: bool) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The slopes and the targets, for each delay."""
        points = self._ranges * np.exp((-1j if mirrored else 1j) * self._bearings)
        for delay in _DELAYS if len(points) else ():
            places, turns = self._odometry(delay)
            moved, turned, shifted = (np.diff(z)[:, 0] for z in (places, turns, turns * points))
            telling = (np.abs(moved) + np.abs(turned) > _LEAST_MOVE) & np.isfinite(shifted)
            if telling.sum() >= _FEWEST_PAIRS:
                yield np.column_stack([turned, shifted])[telling], -moved[telling]


def _pairs(frames: Sequence[Seen]) -> Iterator[list[tuple[float, float]]]:
    """Two times, ranges and bearings. Without ids, a landmark is followed from frame to frame."""
    trails: dict[Any, deque[tuple[float, float, float]]] = {}
    before: list[tuple[Any, complex]] = []
    for t, observations, _ in frames:
        named = []
        for name, distance, bearing in observations:
            if not math.isfinite(distance) or math.isinf(bearing):
                continue
            point = cmath.rect(distance, bearing)
            name = _follower(point, before) if name is None else name
            named.append((name, point))
            trail = trails.setdefault(name, deque())
            trail.append((t, distance, bearing))
            while len(trail) > 1 and trail[1][0] <= t - _BASELINE:
                trail.popleft()
            if _BASELINE <= t - trail[0][0] < 3 * _BASELINE:
                yield list(zip(trail[0], trail[-1], strict=True))
        before = named or before


def _follower(point: complex, before: list[tuple[Any, complex]]) -> Any:
    name, nearest = min(before, key=lambda each: abs(each[1] - point), default=(None, math.inf))
    return name if abs(nearest - point) < 0.2 + 0.15 * abs(point) else object()


def _robust_fit(slopes: np.ndarray, targets: np.ndarray, usual_lever: float) -> Mounting:
    weights, blur = np.ones(len(targets)), 0.1
    for _ in range(10):
        rows = np.vstack([weights[:, None] * slopes, [10 * blur / usual_lever, 0]])
        solution = np.linalg.lstsq(rows, np.append(weights * targets, 0), rcond=None)[0]
        misses = np.abs(slopes @ solution - targets)
        blur = float(np.median(misses)) + 1e-6
        weights = 1 / np.hypot(1, misses / blur)
    lever, turn = solution.tolist()
    return Mounting((lever.real, lever.imag, cmath.phase(turn)), blur)
