"""Input between two cycles. Impossible values stop here."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from operator import itemgetter

from numpy.typing import ArrayLike

from ...parameters import Config
from ...parameters.limits import MAX_COORDINATE, MAX_SPEED, MAX_STAMP, MAX_TURN_RATE, MAX_WAITING
from .dead_reckoning import GyroReading, Sample
from .frames import Frame, FramePacker, Map, Observation
from .rig import Rig

Input = tuple[float, Sample | GyroReading | Frame]  # under its stamp
_STAMP = itemgetter(0)
CLOCK_SLACK = 1.0  # s that a stamp may lead the present, and that the present may step back


class Inbox:
    """Bad values are dropped and counted, and never raise."""

    def __init__(self, landmarks: Map, config: Config, capacity: float = MAX_WAITING) -> None:
        """`capacity` is how many inputs may wait."""
        self.config, self._rig, self._dropped = config, Rig(config.sensors), Counter[str]()
        self._packer = FramePacker(landmarks, self._dropped)
        self._waiting: list[Input] = []
        self._capacity = capacity
        self._twist = (0.0, 0.0, 0.0)

    def add_velocity(
        self, t: float, v: float, omega: float, *, hold: float | None = None, sideways: float = 0.0
    ) -> None:
        """A speed and turn rate, valid until the next or for `hold` s (`motion.timeout`)."""
        good_speed, good_turn = abs(v) + abs(sideways) <= MAX_SPEED, abs(omega) <= MAX_TURN_RATE
        if not (good_speed and good_turn):
            self._dropped["impossible velocity"] += 1
            if not (good_speed or good_turn):
                return
            v, sideways = (v, sideways) if good_speed else self._twist[:2]
            omega = omega if good_turn else self._twist[2]
        if self._has_room(t):
            self._twist = float(v), float(sideways), float(omega)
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

    def add_gyro(self, t: float, turn_rate: float) -> None:
        """About the base's z axis, with its bias. Needs `motion.imu_topic` to be set."""
        if not abs(turn_rate) <= MAX_TURN_RATE:
            self._dropped["impossible gyro reading"] += 1
        elif self._has_room(t):
            self._waiting.append((float(t), GyroReading(float(turn_rate))))

    def set_pose(self, t: float, pose: ArrayLike, covariance: ArrayLike | None = None) -> None:
        """Only an estimator heeds it: to a survey, such a pose is in some other map."""

    def add_observations(
        self,
        t: float,
        observations: Sequence[Observation],
        sensor: str | None = None,
        *,
        mount: Sequence[float] | None = None,
        times: Sequence[float] | None = None,
        planar: bool = False,
    ) -> None:
        """Triples of (id, range, bearing), with None or NaN for what was not measured.

        A detection whose id is None is matched to the map; it needs a range and a bearing.
        `mount` is where the sensor sat at `t`, as for `set_sensor_pose`. `times` gives each
        observation of a sweep its own. If `planar`, `sensor.slant` does not apply to them.
        """
        index = self._rig.index(sensor)
        config = self.config.sensors[index]
        if mount is not None and not all(abs(value) <= MAX_COORDINATE for value in mount):
            self._dropped["impossible transform"] += 1
            return
        if times is not None and not (
            len(times) == len(observations) and all(abs(time - t) <= CLOCK_SLACK for time in times)
        ):
            self._dropped["impossible times within a sweep"] += 1
            times = None
        if config.model != "onboard" and any(name is None for name, *_ in observations):
            self._dropped["message from a station without an id"] += 1
            return
        height = self._rig.height(index, mount)
        slant = height if config.slant and not planar else None
        if self._has_room(t) and (
            frame := self._packer.pack(float(t), index, observations, slant, times)
        ):
            frame.mount = None if mount is None else (mount[0], mount[1], mount[2])
            frame.flattened_from = None if planar or slant is not None else height
            self._waiting.append((frame.stamp, frame))

    def set_sensor_pose(self, pose: Sequence[float], sensor: str | None = None) -> None:
        """Where a sensor sits on the base, as (x, y, yaw) or (x, y, yaw, height)."""
        self._rig.set_mount(self._rig.index(sensor), pose)

    def _take(self, now: float) -> list[Input]:
        """What has arrived, in order of its stamps."""
        arrived, self._waiting = self._waiting, []
        arrived.sort(key=_STAMP)
        while arrived and arrived[-1][0] > now + CLOCK_SLACK:
            arrived.pop()
            self._dropped["stamp in the future"] += 1
        return arrived

    def _has_room(self, t: float) -> bool:
        if not abs(t) <= MAX_STAMP:
            self._dropped["impossible stamp"] += 1
        elif len(self._waiting) >= self._capacity:
            self._dropped["too much input for one cycle"] += 1
        else:
            return True
        return False
