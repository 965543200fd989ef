"""Input between two cycles. Impossible values stop here."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from ...errors import MheError
from ...parameters.config import Config
from ...parameters.limits import MAX_COORDINATE, MAX_SPEED, MAX_STAMP, MAX_TURN_RATE, MAX_WAITING
from .dead_reckoning import Sample
from .frames import Frame, FramePacker, LandmarkId, Observation

CLOCK_SLACK = 1.0  # s that a stamp may lead the present, and that the present may step back


class Inbox:
    def __init__(
        self, config: Config, landmarks: dict[LandmarkId, tuple[float, float]], dropped: Counter
    ) -> None:
        self._dropped, self._timeout = dropped, config.motion.timeout
        self._sensors = {sensor.name: index for index, sensor in enumerate(config.sensors)}
        self._packer = FramePacker(landmarks, dropped)
        self._waiting: list[tuple[float, Sample | Frame]] = []
        self._twist = (0.0, 0.0, 0.0)

    def sensor_index(self, name: str | None) -> int:
        if name is not None and name not in self._sensors:
            raise MheError(f"there is no sensor {name}; sensors: {', '.join(self._sensors)}")
        return 0 if name is None else self._sensors[name]

    def add_velocity(self, t: float, speed: float, turn_rate: float, hold: float | None) -> None:
        good_speed, good_turn = abs(speed) <= MAX_SPEED, abs(turn_rate) <= MAX_TURN_RATE
        if not (good_speed and good_turn):
            self._dropped["impossible velocity"] += 1
            if not (good_speed or good_turn):
                return
            speed = speed if good_speed else self._twist[0]
            turn_rate = turn_rate if good_turn else self._twist[2]
        if self._has_room(t):
            self._twist = float(speed), 0.0, float(turn_rate)
            duration = hold if hold is not None and hold >= 0 else self._timeout
            self._waiting.append((float(t), Sample(self._twist, duration)))

    def add_odometry(self, t: float, x: float, y: float, yaw: float) -> None:
        if not (abs(x) <= MAX_COORDINATE and abs(y) <= MAX_COORDINATE and abs(yaw) <= 1e9):
            self._dropped["impossible odometry"] += 1
        elif self._has_room(t):
            pose = float(x), float(y), float(yaw)
            self._waiting.append((float(t), Sample((0.0, 0.0, 0.0), self._timeout, pose)))

    def add_observations(
        self, t: float, observations: Sequence[Observation], sensor: str | None
    ) -> None:
        index = self.sensor_index(sensor)
        if self._has_room(t) and (frame := self._packer.pack(float(t), index, observations)):
            self._waiting.append((frame.stamp, frame))

    def take(self, now: float) -> list[tuple[float, Sample | Frame]]:
        """What has arrived, in order of its stamps."""
        arrived, self._waiting = self._waiting, []
        arrived.sort(key=_stamp)
        while arrived and arrived[-1][0] > now + CLOCK_SLACK:
            arrived.pop()
            self._dropped["stamp in the future"] += 1
        return arrived

    def forget(self) -> None:
        """Stamps that were seen may come again."""
        self._packer.forget()

    def _has_room(self, t: float) -> bool:
        if not abs(t) <= MAX_STAMP:
            self._dropped["impossible stamp"] += 1
        elif len(self._waiting) >= MAX_WAITING:
            self._dropped["too much input for one cycle"] += 1
        else:
            return True
        return False


def _stamp(entry: tuple[float, object]) -> float:
    return entry[0]
