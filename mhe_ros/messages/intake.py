"""Feeds messages to an estimator. The node and the bag reader both go through here."""

from __future__ import annotations

import logging
import math
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..errors import MheError
from ..estimator import Sensor
from ..estimator.inputs.inbox import Inbox
from .gyro import Gyro
from .notices import Notices
from .observations import reader_for
from .paths import FieldError
from .readers.sightings import Sightings
from .readers.tags import TagReader
from .robot_frames import RobotFrames
from .sensor_input import SensorInput
from .serialized import OdometryDecoder, imu_from, transforms_from
from .stamps import LONGEST_LATENCY, is_plausible, stamp_of, time_of
from .subscriptions import is_on_tf, reads_tags, subscriptions_of
from .tf_odometry import TfOdometry
from .transforms import (
    Transform,
    frame_name,
    placement_of,
    planar,
    seconds_of,
    transform_of,
    yaw_of,
)

PLANAR = np.ix_((0, 1, 5), (0, 1, 5))  # x, y and yaw in a ROS covariance
_LOG = logging.getLogger("mhe_ros")


def motion_topic(estimator: Inbox) -> str:
    return estimator.config.motion.topic or estimator.config.motion.source


class Intake:
    """Hand it what arrives on its `subscriptions`, and call `flush` once a cycle.

    Each handler takes a message and the time of its arrival. Bad messages are counted; only if
    `strict` does a wrong `sensor.fields` setting raise. Unless `has_tf`, nothing waits for TF.
    """

    def __init__(
        self,
        estimator: Inbox,
        frame_prefix: str = "",
        strict: bool = False,
        has_tf: bool = True,
    ) -> None:
        config, notices = estimator.config, Notices()
        if len({(s.topic, s.fields) for s in config.sensors}) < len(config.sensors):
            raise MheError("two sensors would read the same observations; give each its own topic")
        self._estimator, self._config, self._strict = estimator, config, strict
        self._notices, self.dropped = notices, notices.dropped
        self.received: Counter[str] = Counter()
        self.last_heard: dict[str, float] = {}  # when each sensor's newest message came
        self._frames = frames = RobotFrames(config, frame_prefix, has_tf, notices)
        self._gyro = Gyro(frames, notices)
        by_tf = config.motion.source == "tf"
        self._tf_odometry = TfOdometry(config, frames, notices) if by_tf else None
        self._inputs = {s.name: SensorInput(s, estimator, frames, notices) for s in config.sensors}
        self._readers = {s.name: reader_for(s) for s in config.sensors if not reads_tags(s)}
        self._tags = {
            sensor.name: TagReader(sensor, getattr(estimator, "landmarks", ()), frames)
            for sensor in config.sensors
            if sensor.name not in self._readers
        }
        self._on_tf = list(filter(is_on_tf, config.sensors))
        self._odometry_from = OdometryDecoder()
        self._odometry_frames: tuple[str, str] | None = None
        self._now, self._motion_topic = 0.0, motion_topic(estimator)
        self.subscriptions = list(subscriptions_of(self, config))

    @property
    def global_frame(self) -> str:
        return self._frames.map

    @property
    def odom_frame(self) -> str:
        return self._frames.odom

    @property
    def base_frame(self) -> str:
        return self._frames.base

    @property
    def has_odometry(self) -> bool:
        return bool(self._odometry_frames or self._tf_odometry and self._tf_odometry.links)

    @property
    def needs_tf(self) -> bool:
        """Whether the subscriptions with the role `tf` are of use just now."""
        return self._wanted_frames() != set()

    @property
    def warnings(self) -> tuple[str, ...]:
        """What is being guessed, for want of a transform or a parameter."""
        return tuple(self._notices.standing.values())

    def flush(self, now: float) -> None:
        """Hands over the observations that have waited long enough for their transform."""
        self._now = now
        for sensor_input in self._inputs.values():
            sensor_input.flush(now)
        if self._tf_odometry:
            self._tf_odometry.complain_if_overdue(now)

    def finish(self, now: float) -> None:
        """At the end of a recording: nothing more is worth waiting for."""
        for sensor_input in self._inputs.values():
            sensor_input.flush(now + LONGEST_LATENCY)

    def odometry(self, message: Any, now: float) -> None:
        header, pose = message.header, message.pose.pose
        names = header.frame_id, message.child_frame_id
        placement = placement_of(pose.position, pose.orientation)
        self._take_odometry(Transform(seconds_of(header.stamp), *names, placement), now)

    def serialized_odometry(self, data: bytes, now: float) -> None:
        self._decoded(self._odometry_from, self._take_odometry, self._motion_topic, data, now)

    def command(self, message: Any, now: float) -> None:
        self.received["motion"] += 1
        twist, t = getattr(message, "twist", message), self._motion_time(stamp_of(message), now)
        self._estimator.add_velocity(t, twist.linear.x, twist.angular.z, sideways=twist.linear.y)

    def imu(self, message: Any, now: float) -> None:
        self.received["gyro"] += 1
        self._now, topic = now, self._config.motion.imu_topic
        t = time_of(stamp_of(message), now, topic, self._notices)
        try:
            if (turn_rate := self._gyro.turn_rate(message, t, now)) is not None:
                self._estimator.add_gyro(t, turn_rate)
        except MheError as error:
            self._notices.ignore(topic, error)

    def serialized_imu(self, data: bytes, now: float) -> None:
        self._decoded(imu_from, self.imu, self._config.motion.imu_topic, data, now)

    def observations(self, sensor: Sensor, message: Any, now: float) -> None:
        if sensor.name in self._tags:
            self._take_tags(sensor, [transform_of(each) for each in message.transforms], now)
            return
        try:
            seen = self._readers[sensor.name](message)
        except MheError as error:
            if self._strict and isinstance(error, FieldError):
                raise
            self.received["observations"] += 1
            self._notices.ignore(sensor.topic, error)
        else:
            self._take(sensor, seen, now)

    def serialized_observations(
        self, sensor: Sensor, decode: Callable, data: bytes, now: float
    ) -> None:
        self._decoded(decode, partial(self.observations, sensor), sensor.topic, data, now)

    def static_transforms(self, message: Any, _: float, rank: int = 0) -> None:
        for stamped in message.transforms:
            self._frames.add(transform_of(stamped), None, rank)

    def moving_transforms(self, message: Any, now: float, rank: int = 0) -> None:
        self._take_transforms([transform_of(each) for each in message.transforms], now, rank)

    def serialized_transforms(self, data: bytes, now: float, rank: int = 0) -> None:
        wanted = self._wanted_frames()
        if wanted is None or any(frame.encode() in data for frame in wanted):
            decode = partial(transforms_from, children=wanted)
            self._decoded(decode, partial(self._take_transforms, rank=rank), "/tf", data, now)

    def initial_pose(self, message: Any, now: float) -> None:
        pose, frame = message.pose.pose, frame_name(message.header.frame_id)
        yaw = yaw_of(pose.orientation)
        try:
            if frame not in ("", self.global_frame):
                raise MheError(f"its frame is {frame}, not {self.global_frame}")
            if math.isnan(yaw):
                raise MheError("its quaternion is no rotation")
            covariance = np.reshape(message.pose.covariance, (6, 6))[PLANAR]
            self._estimator.set_pose(now, (pose.position.x, pose.position.y, yaw), covariance)
        except MheError as error:
            self.dropped["impossible initialpose"] += 1
            _LOG.warning("Refusing initialpose: %s. The estimate is kept.", error)

    def _take_odometry(self, odometry: Transform, now: float) -> None:
        stamp, parent, child, placement = odometry
        self.received["motion"] += 1
        if (parent, child) != self._odometry_frames:
            self._odometry_frames = parent, child
            self._frames.name(parent, child)
        self._estimator.add_odometry(self._motion_time(stamp, now), *planar(placement))

    def _take(self, sensor: Sensor, seen: Sightings, now: float) -> None:
        self.received["observations"] += 1
        self.last_heard[sensor.name] = now
        self._now, t = now, time_of(seen.stamp, now, sensor.topic, self._notices)
        self._inputs[sensor.name].add(seen, t, now)

    def _take_tags(self, sensor: Sensor, transforms: list[Transform], now: float) -> None:
        for seen in self._tags[sensor.name](transforms):
            self._take(sensor, seen, now)

    def _take_transforms(self, transforms: list[Transform], now: float, rank: int) -> None:
        taken = [
            each
            for each in transforms
            if self._frames.add(each, each.stamp if is_plausible(each.stamp, now) else now, rank)
        ]
        if odometry := self._tf_odometry:
            for step in filter(odometry.is_step, taken):
                self.received["motion"] += 1
                t = self._motion_time(step.stamp, now)
                self._estimator.add_odometry(t, *odometry.pose(t))
        for sensor in self._on_tf:
            self._take_tags(sensor, taken, now)

    def _wanted_frames(self) -> set[str] | None:
        """Of those on /tf. None: any may matter."""
        odometry = self._tf_odometry
        if self._on_tf or (odometry and not odometry.links) or self._frames.is_searching(self._now):
            return None
        return self._frames.moving | odometry.links if odometry else self._frames.moving

    def _motion_time(self, stamp: float | None, now: float) -> float:
        return time_of(stamp, now, self._motion_topic, self._notices)

    def _decoded(
        self, decode: Callable, handler: Callable, topic: str, data: bytes, now: float
    ) -> None:
        try:
            message = decode(data)
        except MheError as error:
            self._notices.ignore(topic, error)
        else:
            handler(message, now)
