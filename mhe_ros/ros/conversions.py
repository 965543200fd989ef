"""Stamps, poses and qualities of service, as ROS has them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from builtin_interfaces.msg import Time
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from ..geometry import Pose
from ..messages.transforms import yaw_of

# A best-effort subscription hears every publisher; a reliable one would miss many drivers.
INPUT = QoSProfile(depth=1000, reliability=ReliabilityPolicy.BEST_EFFORT)
LATCHED = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def stamp_at(nanoseconds: int) -> Time:
    seconds, rest = divmod(nanoseconds, 10**9)
    return Time(sec=seconds, nanosec=rest)


def fill_pose(position: Any, orientation: Any, pose: Sequence[float]) -> None:
    position.x, position.y = float(pose[0]), float(pose[1])
    orientation.z, orientation.w = math.sin(0.5 * pose[2]), math.cos(0.5 * pose[2])


def pose_of(position: Any, orientation: Any) -> Pose:
    return position.x, position.y, yaw_of(orientation)
