"""The topics that the intake reads. The node subscribes to them; a bag is searched for them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..estimator import Config, Sensor

ODOMETRY = "nav_msgs/msg/Odometry"
COMMANDS = ("geometry_msgs/msg/Twist", "geometry_msgs/msg/TwistStamped")
IMU = "sensor_msgs/msg/Imu"
TF = "tf2_msgs/msg/TFMessage"
INITIAL_POSE = "geometry_msgs/msg/PoseWithCovarianceStamped"

Handler = Callable[[Any, float], None]  # takes a message and the time of its arrival


@dataclass(frozen=True)
class Subscription:
    role: str  # odometry, command, gyro, sensor, tf, tf_static or initialpose
    topic: str
    types: tuple[str, ...]
    handler: Handler
    serialized: Handler | None = None  # does the same with the message's CDR bytes, for less
    setting: str = ""  # the parameters that chose it; empty if it may be absent
    sensor: Sensor | None = None


def tf_topics(config: Config) -> list[str]:
    """Where the robot's TF may be, from the most general topic to the most particular."""
    motion = config.motion
    parts = motion.topic.split("/")[:-1]
    beside_motion = ["/".join([*parts[: k + 1], "tf"]) for k, part in enumerate(parts) if part]
    own = [motion.topic] if motion.source == "tf" and motion.topic else []
    return list(dict.fromkeys(["/tf", "tf", *beside_motion, *own]))
