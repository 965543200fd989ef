"""Feeds messages to an estimator. The node and the bag reader both go through here."""

from __future__ import annotations

import logging
import math
from collections import Counter
from typing import Any

import numpy as np

from ..errors import MheError
from ..estimator import Estimator, Sensor
from ..estimator.inputs.inbox import CLOCK_SLACK
from .observations import reader_for
from .paths import FieldError
from .serialized import odometry_from
from .transforms import Mount, StaticTransforms, frame_name, yaw_of

LONGEST_LATENCY = 30.0  # s; a stamp further behind is from another clock
PLANAR = np.ix_((0, 1, 5), (0, 1, 5))  # x, y and yaw in a ROS covariance
_LOG = logging.getLogger("mhe_ros")


def motion_topic(estimator: Estimator) -> str:
    return estimator.config.motion.topic or estimator.config.motion.source


class Intake:
    """Each method takes a message and the time of its arrival.

    Bad messages are counted; only if `strict` does a wrong `sensor.fields` setting raise.
    """

    def __init__(self, estimator: Estimator, frame_prefix: str = "", strict: bool = False) -> None:
        self._strict = strict
        self._estimator, self._config, self._prefix = estimator, estimator.config, frame_prefix
        if len({(s.topic, s.fields) for s in self._config.sensors}) < len(self._config.sensors):
            raise MheError("two sensors would read the same observations; give each its own topic")
        self._readers = {sensor.name: reader_for(sensor) for sensor in self._config.sensors}
        self._transforms = StaticTransforms()
        self._mounts: dict[str, tuple[str, Mount]] = {}
        self._warned: set[tuple[str, str]] = set()
        self.dropped: Counter[str] = Counter()
        self.received: Counter[str] = Counter()
        self.global_frame = frame_name(self._config.global_frame_id) or "map"
        self.odom_frame = self.base_frame = ""
        self._name_frames("", "")
        self._odometry_frames: tuple[str, str] | None = None

    @property
    def has_odometry(self) -> bool:
        return self._odometry_frames is not None

    def odometry(self, message: Any, now: float) -> None:
        self.received["motion"] += 1
        frames = message.header.frame_id, message.child_frame_id
        if frames != self._odometry_frames:
            self._odometry_frames = frames
            self._name_frames(*frames)
        pose, t = message.pose.pose, self._stamp(message, motion_topic(self._estimator), now)
        self._estimator.add_odometry(t, pose.position.x, pose.position.y, yaw_of(pose.orientation))

    def serialized_odometry(self, data: bytes, now: float) -> None:
        try:
            self.odometry(odometry_from(data), now)
        except MheError as error:
            self._ignore(motion_topic(self._estimator), error)

    def command(self, message: Any, now: float) -> None:
        self.received["motion"] += 1
        twist = getattr(message, "twist", message)
        t = self._stamp(message, motion_topic(self._estimator), now)
        self._estimator.add_velocity(t, twist.linear.x, twist.angular.z)

    def observations(self, sensor: Sensor, message: Any, now: float) -> None:
        self.received["observations"] += 1
        frame = frame_name(message.header.frame_id) if hasattr(message, "header") else ""
        try:
            observations = self._readers[sensor.name](message, self._mount(sensor, frame))
        except MheError as error:
            if self._strict and isinstance(error, FieldError):
                raise
            self._ignore(sensor.topic, error)
            return
        t = self._stamp(message, sensor.topic, now)
        self._estimator.add_observations(t, observations, sensor.name)

    def static_transforms(self, message: Any, _: float) -> None:
        for transform in message.transforms:
            try:
                self._transforms.add(transform)
            except MheError as error:
                self.dropped["impossible transform"] += 1
                self._warn("/tf_static", "impossible", f"Ignored: {error}.")
        self._mounts.clear()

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

    def _stamp(self, message: Any, topic: str, now: float) -> float:
        if not hasattr(message, "header"):
            return now
        t = message.header.stamp.sec + 1e-9 * message.header.stamp.nanosec
        if now - LONGEST_LATENCY <= t <= now + CLOCK_SLACK and (t or now < CLOCK_SLACK):
            return t
        fault = f"{t - now:+.1f} s off this clock" if t else "zero"
        advice = "Check use_sim_time, and that the machines' clocks agree."
        self._warn(topic, "stamp", f"A stamp on {topic} is {fault}; using arrival times. {advice}")
        return now

    def _mount(self, sensor: Sensor, frame: str) -> Mount:
        known_frame, mount = self._mounts.get(sensor.name, ("", None))
        if mount is None or frame != known_frame:
            onboard = sensor.model == "onboard"
            to_base = self._transforms.lookup(self.base_frame, frame) if onboard and frame else None
            if to_base is not None and np.abs(to_base[:2, 3]).max() > 1e3:
                to_base = None
            mount = Mount(frame, to_base)
            self._mounts[sensor.name] = frame, mount
            if sensor.pose is None:
                self._estimator.set_sensor_pose(mount.pose, sensor.name)
                if to_base is None and onboard and frame:
                    text = f"No static transform {self.base_frame} → {frame} so far, and no "
                    self._warn(frame, "mount", f"{text}{sensor.name}.pose: taking it as zero.")
        return mount

    def _name_frames(self, odom: str, base: str) -> None:
        config, prefix = self._config, self._prefix
        self.odom_frame = frame_name(config.odom_frame_id) or frame_name(odom) or prefix + "odom"
        self.base_frame = (
            frame_name(config.base_frame_id) or frame_name(base) or prefix + "base_link"
        )
        self._mounts.clear()

    def _ignore(self, topic: str, error: MheError) -> None:
        self.dropped["unreadable message"] += 1
        self._warn(topic, "unreadable", f"Ignoring a message on {topic}: {error}.")

    def _warn(self, subject: str, kind: str, text: str) -> None:
        if (subject, kind) not in self._warned and len(self._warned) < 100:
            self._warned.add((subject, kind))
            _LOG.warning(text)
