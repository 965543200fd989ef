"""The transform that the estimator owns: map → odom, or map → base if there is no odom."""

from __future__ import annotations

import math
from contextlib import suppress
from functools import partial

from rclpy.node import Node

from ..errors import MheError
from ..estimator import Estimate, Estimator
from ..geometry import Pose, between, compose, invert
from ..messages.intake import Intake
from ..messages.serialized import transforms_from
from ..messages.transforms import planar
from .mailbox import Mailbox
from .pacing import Metronome
from .tf import Broadcaster, TFMessage, robots_topics

_LISTEN_FIRST = 1.0  # s; a second parent for the base would break the tree


class MapTransform:
    def __init__(self, node: Node, estimator: Estimator, intake: Intake, mailbox: Mailbox) -> None:
        self._node, self._estimator, self._intake = node, estimator, intake
        self._topics, self._review = robots_topics(node), Metronome(1.0)
        self._broadcasters = {topic: Broadcaster(node, topic) for topic in self._topics}
        self._by_odometry = estimator.config.motion.source != "cmd_vel"
        self._post_dating = round(estimator.config.transform_tolerance * 1e9)
        self._driver: tuple[str, float, Pose] | None = None
        self._first_pose = math.inf
        if not self._by_odometry:
            for topic in {node.resolve_topic_name(name) for name in ("/tf", "tf")}:
                mailbox.subscribe(TFMessage, topic, partial(self._watch_for_driver, topic), True)

    def send(self, nanoseconds: int, estimate: Estimate) -> None:
        intake, pose, reckon = self._intake, estimate.pose.tolist(), self._estimator.odometry_pose
        if self._review.has_beaten() or self._first_pose == math.inf:
            self._topics = robots_topics(self._node)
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
                self._broadcast(nanoseconds, intake.base_frame, pose)
            return
        if frame != intake.global_frame:
            correction = compose(pose, invert(base_in_frame))
            self._broadcast(nanoseconds + self._post_dating, frame, correction)

    def _broadcast(self, nanoseconds: int, child: str, pose: Pose) -> None:
        for topic in self._topics:
            if topic not in self._broadcasters:
                self._broadcasters[topic] = Broadcaster(self._node, topic)
            self._broadcasters[topic].send(nanoseconds, self._intake.global_frame, child, pose)

    def _watch_for_driver(self, topic: str, data: bytes, _: float) -> None:
        base = self._intake.base_frame
        if topic not in self._topics or base.encode() not in data:
            return
        with suppress(MheError):
            for stamp, parent, _child, placement in transforms_from(data, {base}):
                pose = planar(placement)
                if parent != self._intake.global_frame and math.isfinite(sum(pose)):
                    self._driver = parent, stamp, pose
