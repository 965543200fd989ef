"""Where a sensor sits when TF does not say: wherever its landmarks seem to stand still.

A landmark z, seen from the odometry's pose (p, R), is at p + R (lever + turn · z), all as complex
numbers. Two sightings of it give an equation that is linear in the lever and the turn.
"""

from __future__ import annotations

import cmath
import math
from collections import deque
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..estimator import Config
from ..geometry import Pose, along_arc
from .contents import Contents
from .motion import base_frame
from .options import Option
from .sensors import Candidate

_BASELINE = 1.0  # s between the two sightings of a pair
_DELAYS = np.linspace(-0.1, 0.4, 11)  # s; late stamps would pass for a lever
_FEWEST_PAIRS = 20
_LEAST_MOVE = 0.02  # m or rad
_LONGEST_LEVER = 1.0  # m; the prior sigma, which matters on a drive without turns


class Mounting(NamedTuple):
    pose: Pose
    scale: float  # metres of the odometry in one unit of range
    blur: float  # m by which a landmark still seems to move


class Listener:
    """Stands in for an estimator, and keeps the poses and the last sensor's points."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.poses: list[tuple[float, ...]] = []  # t, x, y, yaw
        self.frames: list[tuple[float, list[tuple[Any, complex]]]] = []
        self._twist = (0.0, 0.0, 0.0)

    def add_odometry(self, t: float, x: float, y: float, yaw: float) -> None:
        if math.isfinite(x + y + yaw) and (not self.poses or t > self.poses[-1][0]):
            self.poses.append((t, x, y, yaw))

    def add_velocity(self, t: float, v: float, omega: float, sideways: float = 0.0) -> None:
        before, *pose = self.poses[-1] if self.poses else (t, 0.0, 0.0, 0.0)
        held = min(t - before, self.config.motion.timeout)
        self.add_odometry(t, *along_arc(pose, *(held * part for part in self._twist)))
        if math.isfinite(v + omega + sideways):
            self._twist = v, sideways, omega

    def add_observations(self, t: float, observations: Iterable, sensor: str, **_: Any) -> None:
        points = [(n, cmath.rect(r, b)) for n, r, b in observations if math.isfinite(r + b)]
        if points and sensor == self.config.sensors[-1].name:
            self.frames.append((t, points))

    def add_gyro(self, *_: Any) -> None:
        """The wheels are good enough for a second."""

    def set_pose(self, *_: Any) -> None:
        """The map's frame plays no part."""


def mount_options(contents: Contents, candidate: Candidate, heard: Listener) -> list[Option]:
    sensor, base = heard.config.sensors[-1], base_frame(contents, heard.config)
    if sensor.pose is not None or sensor.model != "onboard":
        return [Option({}, "")]
    if candidate.has_own_mount:
        return [Option({}, "its mount is in its messages")]
    # A detector that names the base as its frame seldom means it.
    if candidate.frame != base and contents.tree.chain(base, candidate.frame):
        return [Option({}, "its mount is on TF")]
    options = [
        Option({"pose": [0.0, 0.0, 0.0]}, "TF has no mount, so it is taken to be at the base")
    ]
    if found := fitted_mounting(heard):
        pose = [round(value, 2) + 0.0 for value in found.pose]
        options.append(Option({"pose": pose}, "TF has no mount, so that is from the drive"))
    return options


def diagnosis(heard: Listener) -> str:
    """Why a sensor gives no map, if its driver is plainly at fault."""
    plain, mirrored = fitted_mounting(heard), fitted_mounting(heard, mirrored=True)
    if plain and mirrored and mirrored.blur < 0.5 * plain.blur:
        return (
            "its bearings turn the wrong way; they must grow to the left, "
            "or TF must show that it is upside down"
        )
    for unit, size in (("millimetres", 1e-3), ("centimetres", 1e-2)):
        if plain and 0.7 < plain.scale / size < 1.4:
            return f"its ranges seem to be in {unit}; they must be in metres"
    return ""


def fitted_mounting(heard: Listener, mirrored: bool = False) -> Mounting | None:
    """None if too little was seen twice, with range and bearing, while the robot moved."""
    pairs = np.array(list(_pairs(heard.frames))).reshape(-1, 4)
    if len(pairs) < _FEWEST_PAIRS or len(heard.poses) < 2:
        return None
    times, points = pairs[:, :2].real, pairs[:, 2:].conj() if mirrored else pairs[:, 2:]
    t, x, y, yaw = np.transpose(heard.poses)
    yaw, fits = np.unwrap(yaw), []
    for delay in _DELAYS:
        places = np.interp(times - delay, t, x + 1j * y)
        turns = np.exp(1j * np.interp(times - delay, t, yaw))
        moved, turned, shifted = (np.diff(each)[:, 0] for each in (places, turns, turns * points))
        telling = np.abs(moved) + np.abs(turned) > _LEAST_MOVE
        if telling.sum() >= _FEWEST_PAIRS:
            fits.append(_robust_fit(np.column_stack([turned, shifted])[telling], -moved[telling]))
    return min(fits, key=lambda fit: fit.blur, default=None)


def _pairs(frames: Sequence[tuple[float, list[tuple[Any, complex]]]]) -> Iterable[tuple]:
    """Two times and two points of one landmark. Without ids, it is followed from frame to frame."""
    trails: dict[Any, deque[tuple[float, complex]]] = {}
    before: list[tuple[Any, complex]] = []
    for t, points in frames:
        named = []
        for name, point in points:
            name = _follower(point, before) if name is None else name
            named.append((name, point))
            trail = trails.setdefault(name, deque())
            trail.append((t, point))
            while len(trail) > 1 and trail[1][0] <= t - _BASELINE:
                trail.popleft()
            if _BASELINE <= t - trail[0][0] < 3 * _BASELINE:
                yield trail[0][0], t, trail[0][1], point
        before = named


def _follower(point: complex, before: list[tuple[Any, complex]]) -> Any:
    name, nearest = min(before, key=lambda each: abs(each[1] - point), default=(None, math.inf))
    return name if abs(nearest - point) < 0.2 + 0.15 * abs(point) else object()


def _robust_fit(slopes: np.ndarray, targets: np.ndarray) -> Mounting:
    weights, blur = np.ones(len(targets)), 0.1
    for _ in range(10):
        rows = np.vstack([weights[:, None] * slopes, [10 * blur / _LONGEST_LEVER, 0]])
        solution = np.linalg.lstsq(rows, np.append(weights * targets, 0), rcond=None)[0]
        misses = np.abs(slopes @ solution - targets)
        blur = float(np.median(misses)) + 1e-6
        weights = 1 / np.hypot(1, misses / blur)
    lever, turn = solution.tolist()
    return Mounting((lever.real, lever.imag, cmath.phase(turn)), abs(turn), blur)
