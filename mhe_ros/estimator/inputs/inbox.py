"""Input between two cycles. Impossible values stop here."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from operator import itemgetter

from ...parameters import Config, Sensor
from ...parameters.limits import MAX_COORDINATE, MAX_SPEED, MAX_STAMP, MAX_TURN_RATE, MAX_WAITING
from .dead_reckoning import Sample
from .frames import Frame, FramePacker, LandmarkId, Observation
from .rig import Rig

Input = tuple[float, Sample | Frame]  # under its stamp
CLOCK_SLACK = 1.0  # s that a stamp may lead the present, and that the present may step back


class Inbox:
    """Bad values are dropped and counted, and never raise."""

    def __init__(self, landmarks: dict[LandmarkId, tuple[float, float]], config: Config) -> None:
        self.config, self._rig, self._dropped = config, Rig(config.sensors), Counter[str]()
        self._packer = FramePacker(landmarks, self._dropped)
        self._waiting: list[Input] = []
        self._twist = (0.0, 0.0, 0.0)

    def add_velocity(self, t: float, v: float, omega: float, *, hold: float | None = None) -> None:
        """A speed and turn rate, valid until the next or for `hold` s (`motion.timeout`)."""
        good_speed, good_turn = abs(v) <= MAX_SPEED, abs(omega) <= MAX_TURN_RATE
        if not (good_speed and good_turn):
            self._dropped["impossible velocity"] += 1
            if not (good_speed or good_turn):
                return
            v = v if good_speed else self._twist[0]
            omega = omega if good_turn else self._twist[2]
        if self._has_room(t):
            self._twist = float(v), 0.0, float(omega)
            duration = hold if hold is not None and hold >= 0 else self.config.motion.timeout
            self._waiting.append((float(t), Sample(self._twist, duration)))

    def add_odometry(self, t: float, x: float, y: float, yaw: float) -> None:
        """The pose in the odometry's own frame. Only its changes count."""
        if not (abs(x) <= MAX_COORDINATE and abs(y) <= MAX_COORDINATE and abs(yaw) <= 1e9):
            self._dropped["impossible odometry"] += 1
        elif self._has_room(t):
            pose = float(x), float(y), float(yaw)
            self._waiting.append(
                (float(t), Sample((0.0, 0.0, 0.0), self.config.motion.timeout, pose))
            )

    def add_observations(
        self, t: float, observations: Sequence[Observation], sensor: str | None = None
    ) -> None:
        """Triples of (id, range, bearing), with None or NaN for what was not measured."""
        index = self._rig.index(sensor)
        if self._has_room(t) and (frame := self._packer.pack(float(t), index, observations)):
            self._waiting.append((frame.stamp, frame))

    def set_sensor_pose(self, pose: Sequence[float], sensor: str | None = None) -> None:
        """Where a sensor sits on the base, as (x, y, yaw)."""
        mount = Sensor(pose=(pose[0], pose[1], pose[2])).pose
        self._rig.mounts[self._rig.index(sensor)] = mount or (0.0, 0.0, 0.0)

    def _take(self, now: float) -> list[Input]:
        """What has arrived, in order of its stamps."""
        arrived, self._waiting = self._waiting, []
        arrived.sort(key=itemgetter(0))
        while arrived and arrived[-1][0] > now + CLOCK_SLACK:
            arrived.pop()
            self._dropped["stamp in the future"] += 1
        return arrived

    def _has_room(self, t: float) -> bool:
        if not abs(t) <= MAX_STAMP:
            self._dropped["impossible stamp"] += 1
        elif len(self._waiting) >= MAX_WAITING:
            self._dropped["too much input for one cycle"] += 1
        else:
            return True
        return False
