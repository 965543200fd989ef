"""Dead reckoning: where the motion input alone puts the robot, at any recent time."""

from __future__ import annotations

import math
from dataclasses import dataclass
from statistics import median

import numpy as np

from ...geometry import Pose
from ...parameters import Motion
from ...solver.compiler import compiled
from .kernels import gyro, reckoning, samples
from .kernels.reckoning import Reckoning
from .kernels.tables import GYRO_READING, SAMPLE, STATE, Tables

_FAULTS = {
    samples.TAKEN: None,
    samples.DUPLICATE: "duplicate motion",
    samples.TOO_OLD: "motion older than the horizon",
    samples.JUMP: "jump in the odometry",
}
_STILL, _NO_POSE = (0.0, 0.0, 0.0), (math.nan,) * 3
_JITTER_SAMPLES = 32
_MEDIAN_TO_SIGMA = 1.4826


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
        self.oldest, self.newest, self.newest_gyro = math.inf, -math.inf, -math.inf  # stamps
        self.changed_since = math.inf
        self._added = self._sample_room = self._gyro_room = 0
        self._add_sample = compiled(samples.add_sample, tables, 0.0, _STILL, 0.0, _NO_POSE)
        self._forget_before = compiled(samples.forget_before, tables, 0.0)
        self._at = compiled(reckoning.reckoning_at, tables, 0.0)
        self._twist_at = compiled(reckoning.twist_at, tables, 0.0)
        self._odometry_pose = compiled(reckoning.odometry_pose, tables, 0.0)
        if self.has_gyro:
            self._add_gyro_reading = compiled(gyro.add_gyro_reading, tables, 0.0, 0.0)
            self._gyro_at_rest = compiled(reckoning.gyro_at_rest, tables, 0.0, 0.0)

    @property
    def has_begun(self) -> bool:
        return self._added > 0

    @property
    def gyro_jitter(self) -> float:
        """The noise density that its readings show, rad/√s."""
        return math.sqrt(self.tables.state["gyro_variance"][0])

    def begin(self, t: float) -> None:
        """Until it is told otherwise, the robot stands still."""
        self.add(t - 1e-3, Sample(_STILL, self._timeout))

    def add(self, t: float, sample: Sample | GyroReading) -> str | None:
        """Returns the reason if it, or the motion up to it, was not taken."""
        if type(sample) is not Sample:
            return self._add_gyro(t, sample.turn_rate)  # type: ignore[union-attr]
        if self._sample_room == 0:
            self._make_room()
        pose = sample.pose or _NO_POSE
        outcome, changed = self._add_sample(self.tables, t, sample.twist, sample.hold, pose)
        if changed < math.inf:
            if changed < self.changed_since:
                self.changed_since = changed
            if t > self.newest:
                self.newest = t
            if self._added == 0:
                self.oldest = t
            self._sample_room -= 1
            self._added += 1
            if self._added % _JITTER_SAMPLES == 0:
                self._measure_jitter()
        return _FAULTS[outcome]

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
        return not self.has_begun or t - self.newest > self._rows()["hold"][-1]

    def forget_before(self, t: float) -> None:
        if self.has_begun:
            self.oldest = self._forget_before(self.tables, t)

    def _add_gyro(self, t: float, turn_rate: float) -> str | None:
        if not self.has_gyro:
            return "gyro reading without motion.imu_topic"
        if not t > self.newest_gyro:
            return "gyro reading out of order"
        if self._gyro_room == 0:
            self._make_room()
        self._gyro_room, self.newest_gyro = self._gyro_room - 1, t
        since = self._add_gyro_reading(self.tables, t, turn_rate)
        self.changed_since = min(self.changed_since, since)
        return None

    def _rows(self) -> np.ndarray:
        return self.tables.samples[: self.tables.state["samples"][0]]

    def _make_room(self) -> None:
        """The kernels check no index, so each table has a spare row before one is added."""
        state, rows, readings = self.tables
        used, heard = int(state["samples"][0]), int(state["gyro_readings"][0])
        self.tables = Tables(state, _half_empty(rows, used), _half_empty(readings, heard))
        self._sample_room = len(self.tables.samples) - used
        self._gyro_room = len(self.tables.gyro) - heard

    def _measure_jitter(self) -> None:
        """White noise shows in the second differences of readings; smooth driving does not."""
        rows, state = self._rows()[-_JITTER_SAMPLES - 3 : -1], self.tables.state
        if len(rows) < 8:
            return
        period = (self.newest - rows["time"][0]) / len(rows)
        share = max(0.25, _JITTER_SAMPLES / self._added)
        for axis in ("forward", "turn"):
            rates = rows[axis]
            bends = np.abs(rates[:-2] - 2 * rates[1:-1] + rates[2:]).tolist()
            jitter = _MEDIAN_TO_SIGMA * math.sqrt(period / 6) * median(bends)
            if axis == "turn" and self.newest - self.newest_gyro <= gyro.LONGEST_GAP:
                jitter = self.gyro_jitter
            state[f"{axis}_jitter"] += share * (jitter - state[f"{axis}_jitter"])


def _new_tables(config: Motion) -> Tables:
    state, commanded = np.zeros(1, STATE), config.source == "cmd_vel"
    state["commanded"], state["has_gyro"], state["stale"] = commanded, bool(config.imu_topic), 1
    state["turn_scale"] = config.calibration.turn_scale
    state["turn_bias"] = config.calibration.turn_bias
    if not commanded:  # Until it is known, all the noise of odometry may be jitter.
        state["forward_jitter"], state["turn_jitter"] = config.forward_noise, config.turn_noise
    return Tables(state, np.zeros(64, SAMPLE), np.zeros(64, GYRO_READING))


def _half_empty(table: np.ndarray, used: int) -> np.ndarray:
    return table if 2 * used <= len(table) else np.concatenate([table, np.zeros_like(table)])
