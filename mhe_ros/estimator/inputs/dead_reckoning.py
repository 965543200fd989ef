"""Dead reckoning: where the motion input alone puts the robot, at any recent time."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...geometry import Pose
from ...parameters import Motion
from ...solver.compiler import compiled
from .kernels import gyro, reckoning, samples
from .kernels.reckoning import Reckoning
from .kernels.tables import GYRO_READING, SAMPLE, STATE, Tables

_FAULTS = {
    samples.DUPLICATE: "duplicate motion",
    samples.TOO_OLD: "motion older than the horizon",
    samples.JUMP: "jump in the odometry",
}
_STILL, _NO_POSE = (0.0, 0.0, 0.0), (math.nan,) * 3


@dataclass(slots=True)
class Sample:
    """Of the wheels, or a command."""

    twist: Pose  # forward, left and turn rate from here on
    hold: float  # for how long, unless another sample follows
    pose: Pose | None = None  # as odometry reported it


@dataclass(slots=True)
class GyroReading:
    turn_rate: float


class MotionLog:
    """Samples in order of their stamps, whatever order they came in."""

    def __init__(self, config: Motion) -> None:
        self.tables = tables = _new_tables(config)
        self._timeout, self.has_gyro = config.timeout, bool(config.imu_topic)
        self.newest = self.newest_gyro = -math.inf  # stamps
        self.changed_since = math.inf
        self._add_sample = compiled(samples.add_sample, tables, 0.0, _STILL, 0.0, _NO_POSE)
        self._forget_before = compiled(samples.forget_before, tables, 0.0)
        self._at = compiled(reckoning.reckoning_at, tables, 0.0)
        self._twist_at = compiled(reckoning.twist_at, tables, 0.0)
        self._odometry_pose = compiled(reckoning.odometry_pose, tables, 0.0)
        self._add_gyro_reading = compiled(gyro.add_gyro_reading, tables, 0.0, 0.0)
        self._gyro_at_rest = compiled(reckoning.gyro_at_rest, tables, 0.0, 0.0)

    @property
    def has_begun(self) -> bool:
        return self.newest > -math.inf

    @property
    def oldest(self) -> float:
        return float(self.tables.samples["time"][0])

    @property
    def gyro_jitter(self) -> float:
        """The noise density that its readings show, rad/√s."""
        return math.sqrt(self.tables.state["gyro_variance"][0])

    def begin(self, t: float) -> None:
        """Until it is told otherwise, the robot stands still."""
        self.add(t - 1e-3, Sample(_STILL, self._timeout))

    def add(self, t: float, sample: Sample | GyroReading) -> str | None:
        """Returns the reason if it, or the motion up to it, was not taken."""
        if not isinstance(sample, Sample):
            return self._add_gyro(t, sample.turn_rate)
        pose = sample.pose or _NO_POSE
        outcome, changed = self._add_sample(self.tables, t, sample.twist, sample.hold, pose)
        if outcome == samples.FULL:
            self.tables = self.tables._replace(samples=_doubled(self.tables.samples))
            return self.add(t, sample)
        if changed < self.changed_since:
            self.changed_since = changed
        if t > self.newest and outcome != samples.DUPLICATE:
            self.newest = t
        return _FAULTS[outcome] if outcome else None

    def at(self, t: float) -> Reckoning:
        return self._at(self.tables, t)

    def twist_at(self, t: float) -> tuple[float, float, float]:
        """The speed, the turn rate, and the rate of the model's `moving_time`."""
        return self._twist_at(self.tables, t)

    def odometry_pose(self, t: float) -> Pose:
        """The odometry's own pose, carried on to `t`; for velocities, their integral."""
        return self._odometry_pose(self.tables, t)

    def rest_since(self, since: float) -> tuple[float, float, float]:
        """The gyro's angle and time while the wheels stood still, and how far that is known."""
        heard = self.newest_gyro if self.newest_gyro > -math.inf else math.inf
        return self._gyro_at_rest(self.tables, since, min(self.newest, heard))

    def is_silent(self, t: float) -> bool:
        newest = self.tables.samples[self.tables.state["samples"][0] - 1]
        return t - self.newest > float(newest["hold"]) or not self.has_begun

    def forget_before(self, t: float) -> None:
        self._forget_before(self.tables, t)

    def _add_gyro(self, t: float, turn_rate: float) -> str | None:
        if not self.has_gyro:
            return "gyro reading without motion.imu_topic"
        if not t > self.newest_gyro:
            return "gyro reading out of order"
        while (since := self._add_gyro_reading(self.tables, t, turn_rate)) == math.inf:
            self.tables = self.tables._replace(gyro=_doubled(self.tables.gyro))
        self.newest_gyro, self.changed_since = t, min(self.changed_since, since)
        return None


def _new_tables(config: Motion) -> Tables:
    state, commanded = np.zeros(1, STATE), config.source == "cmd_vel"
    state["commanded"], state["has_gyro"], state["stale"] = commanded, bool(config.imu_topic), 1
    state["turn_scale"] = config.calibration.turn_scale
    state["turn_bias"] = config.calibration.turn_bias
    if not commanded:  # Until it is known, all the noise of odometry may be jitter.
        state["forward_jitter"], state["turn_jitter"] = config.forward_noise, config.turn_noise
    return Tables(state, np.zeros(64, SAMPLE), np.zeros(64, GYRO_READING))


def _doubled(table: np.ndarray) -> np.ndarray:
    return np.concatenate([table, np.zeros_like(table)])
