"""The transform that the estimator owns: map → odom, or map → base if there is no odom."""

from __future__ import annotations

import math
from typing import Any

from rclpy.node import Node

from ..estimator import Estimate, Estimator
from ..geometry import Pose, between, compose, invert
from ..messages.intake import Intake
from ..messages.transforms import frame_name
from .conversions import pose_of, seconds_of
from .mailbox import Mailbox
from .tf import Broadcaster, TFMessage

_LISTEN_FIRST = 1.0  # s; a second parent for the base would break the tree


class MapTransform:
    def __init__(self, node: Node, estimator: Estimator, intake: Intake, mailbox: Mailbox) -> None:
        self._estimator, self._intake, self._broadcaster = estimator, intake, Broadcaster(node)
        self._by_odometry = estimator.config.motion.source == "odom"
        self._post_dating = round(estimator.config.transform_tolerance * 1e9)
        self._driver: tuple[str, float, Pose] | None = None
        self._first_pose = math.inf
        if not self._by_odometry:
            mailbox.subscribe(TFMessage, "/tf", self._watch_for_driver)

    def send(self, nanoseconds: int, estimate: Estimate) -> None:
        intake, pose, reckon = self._intake, estimate.pose.tolist(), self._estimator.odometry_pose
        self._first_pose = min(self._first_pose, estimate.t)
        here = reckon(estimate.t)
        if here is None:
            return
        if self._by_odometry and intake.has_odometry:
            frame, base_in_frame = intake.odom_frame, here
        elif self._driver:
            frame, stamp, then = self._driver
            base_in_frame = compose(then, between(reckon(stamp) or here, here))
        else:
            if not self._by_odometry and estimate.t >= self._first_pose + _LISTEN_FIRST:
                self._broadcaster.send(nanoseconds, intake.global_frame, intake.base_frame, pose)
            return
        if frame != intake.global_frame:
            correction = compose(pose, invert(base_in_frame))
            self._broadcaster.send(
                nanoseconds + self._post_dating, intake.global_frame, frame, correction
            )

    def _watch_for_driver(self, message: Any, _: float) -> None:
        for stamped in message.transforms:
            parent, child = frame_name(stamped.header.frame_id), frame_name(stamped.child_frame_id)
            if child == self._intake.base_frame and parent != self._intake.global_frame:
                pose = pose_of(stamped.transform.translation, stamped.transform.rotation)
                if math.isfinite(sum(pose)):
                    self._driver = parent, seconds_of(stamped.header.stamp), pose
