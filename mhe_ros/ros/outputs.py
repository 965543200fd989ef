"""Publishes the pose."""

from __future__ import annotations

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node

from ..estimator import Estimate, Estimator
from ..messages.intake import Intake
from . import cdr

_TWIST_SPAN = 0.1  # s over which the motion's noise densities are quoted as a twist's variance


class PosePublisher:
    def __init__(self, node: Node, estimator: Estimator, intake: Intake) -> None:
        self._estimator, self._intake = estimator, intake
        self._poses = node.create_publisher(PoseWithCovarianceStamped, "pose", 10)
        self._odometries = node.create_publisher(Odometry, "odometry/filtered", 10)
        motion = estimator.config.motion
        densities = np.array([motion.forward_noise, motion.lateral_noise, motion.turn_noise])
        self._twist_covariance = np.diag(densities**2 / _TWIST_SPAN + cdr.FLAT).tolist()

    def publish(self, nanoseconds: int, estimate: Estimate) -> None:
        frame, pose = self._intake.global_frame, estimate.pose.tolist()
        covariance = estimate.covariance.tolist()
        self._poses.publish(cdr.pose_with_covariance(nanoseconds, frame, pose, covariance))
        if self._odometries.get_subscription_count():
            frames, twist = (frame, self._intake.base_frame), self._estimator.velocity(estimate.t)
            self._odometries.publish(
                cdr.odometry(nanoseconds, frames, pose, covariance, twist, self._twist_covariance)
            )
