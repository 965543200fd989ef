"""Publishes the pose."""

from __future__ import annotations

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node

from ..estimator import Estimate, Estimator
from ..messages.intake import PLANAR, Intake
from .conversions import fill_pose, stamp_at

_FLAT = 1e-9  # The variance of z, roll and pitch; zero would make the matrix singular.
_TWIST_SPAN = 0.1  # s over which the motion's noise densities are quoted as a twist's variance


class PosePublisher:
    def __init__(self, node: Node, estimator: Estimator, intake: Intake) -> None:
        self._estimator, self._intake = estimator, intake
        self._poses = node.create_publisher(PoseWithCovarianceStamped, "pose", 10)
        self._odometries = node.create_publisher(Odometry, "odometry/filtered", 10)
        self._pose = PoseWithCovarianceStamped()
        self._pose.header.frame_id = intake.global_frame
        self._pose.pose.covariance[::7] = _FLAT
        self._covariance = self._pose.pose.covariance.reshape(6, 6)
        self._odometry = Odometry(header=self._pose.header, pose=self._pose.pose)
        motion = estimator.config.motion
        densities = (motion.forward_noise, motion.lateral_noise, 0, 0, 0, motion.turn_noise)
        self._odometry.twist.covariance[::7] = [d * d / _TWIST_SPAN + _FLAT for d in densities]

    def publish(self, nanoseconds: int, estimate: Estimate) -> None:
        pose = self._pose
        pose.header.stamp = stamp_at(nanoseconds)
        fill_pose(pose.pose.pose.position, pose.pose.pose.orientation, estimate.pose.tolist())
        self._covariance[PLANAR] = estimate.covariance
        self._poses.publish(pose)
        if not self._odometries.get_subscription_count():
            return
        twist = self._odometry.twist.twist
        twist.linear.x, twist.angular.z = self._estimator.velocity(estimate.t)
        self._odometry.child_frame_id = self._intake.base_frame
        self._odometries.publish(self._odometry)
