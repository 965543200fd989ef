"""What an estimator would be given from a bag. Reading is slow, so it is kept and played again."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from operator import methodcaller
from typing import Any, NamedTuple

import numpy as np

from ..estimator import Config
from ..geometry import along_arc
from ..offline.survey import Surveyor
from ..recordings.recording import Recording


class Seen(NamedTuple):
    t: float
    observations: list[tuple[Any, float, float]]  # id, range, bearing
    mount: tuple[float, ...]


class Tape:
    """Stands in for an estimator while the recording is read, up to the arrival time `until`."""

    def __init__(
        self,
        recording: Recording,
        config: Config,
        landmarks: Mapping,
        until: float,
        progress: Callable[[float], None],
    ) -> None:
        self.config, self.landmarks, self.until = config, landmarks, until
        self.frames: dict[str, list[Seen]] = {sensor.name: [] for sensor in config.sensors}
        self._poses: list[tuple[float, ...]] = []
        self._turn_rates: list[tuple[float, float]] = []
        self._calls: list[tuple[float, methodcaller]] = []
        self._twist, self._now = (0.0, 0.0, 0.0), recording.start
        duration = min(until, recording.end) - recording.start
        with _collected() as self.warnings:
            for arrival, deliver in recording.deliveries(self):  # type: ignore[arg-type]
                if arrival > until:
                    break
                self._now = arrival
                deliver()
                progress((arrival - recording.start) / (duration or 1))
        self.dropped = dict(recording.dropped)
        self.poses = self._reckoned() if self._poses else np.empty((0, 4))  # t, x, y, yaw

    def played(self, config: Config, until: float) -> Surveyor:
        """`config` may differ from the tape's in what does not change how messages are read."""
        surveyor = Surveyor(config)
        for arrival, call in self._calls:
            if arrival > until:
                break
            call(surveyor)
        return surveyor

    def add_odometry(self, t: float, x: float, y: float, yaw: float) -> None:
        self._keep("add_odometry", t, x, y, yaw)
        self._reach(t, x, y, yaw)

    def add_velocity(self, t: float, v: float, omega: float, sideways: float = 0.0) -> None:
        self._keep("add_velocity", t, v, omega, sideways=sideways)
        before, *pose = self._poses[-1] if self._poses else (t, 0.0, 0.0, 0.0)
        held = min(t - before, self.config.motion.timeout)
        self._reach(t, *along_arc(pose, *(held * part for part in self._twist)))
        if math.isfinite(v + omega + sideways):
            self._twist = v, sideways, omega

    def add_gyro(self, t: float, turn_rate: float) -> None:
        self._keep("add_gyro", t, turn_rate)
        if math.isfinite(turn_rate) and (not self._turn_rates or t > self._turn_rates[-1][0]):
            self._turn_rates.append((t, turn_rate))

    def add_observations(self, t: float, observations: list, sensor: str, **how: Any) -> None:
        self._keep("add_observations", t, observations, sensor, **how)
        self.frames[sensor].append(Seen(t, observations, how["mount"][:3]))

    def set_pose(self, *_: Any) -> None:
        """A pose that was given during the drive is in some other map."""

    def _reckoned(self) -> np.ndarray:
        """With the scales that are set, and in the directions that a gyro gives."""
        (t, x, y, yaw), errors = np.transpose(self._poses), self.config.motion.calibration
        headings = (1 + errors.turn_scale) * np.unwrap(yaw)
        if self._turn_rates:
            stamps, rates = np.transpose(self._turn_rates)
            headings = np.interp(t, stamps, np.cumsum(rates * np.diff(stamps, prepend=stamps[0])))
        steps = (1 + errors.speed_scale) * np.diff(x + 1j * y) * np.exp(1j * (headings - yaw)[:-1])
        places = np.append(0, np.cumsum(steps))
        return np.column_stack([t, places.real, places.imag, headings])

    def _keep(self, method: str, *arguments: Any, **named: Any) -> None:
        self._calls.append((self._now, methodcaller(method, *arguments, **named)))

    def _reach(self, t: float, x: float, y: float, yaw: float) -> None:
        if math.isfinite(x + y + yaw) and (not self._poses or t > self._poses[-1][0]):
            self._poses.append((t, x, y, yaw))


@contextmanager
def _collected() -> Iterator[list[str]]:
    """The log's texts, unprinted: what is wrong with an option that loses is of no interest."""
    log, texts = logging.getLogger("mhe_ros"), list[str]()

    def take(record: logging.LogRecord) -> bool:
        texts.append(record.getMessage())
        return False

    log.addFilter(take)
    try:
        yield texts
    finally:
        log.removeFilter(take)
