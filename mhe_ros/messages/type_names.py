"""The names of message types."""

from __future__ import annotations

ODOMETRY = "nav_msgs/msg/Odometry"
COMMANDS = ("geometry_msgs/msg/Twist", "geometry_msgs/msg/TwistStamped")
IMU = "sensor_msgs/msg/Imu"
TF = "tf2_msgs/msg/TFMessage"
INITIAL_POSE = "geometry_msgs/msg/PoseWithCovarianceStamped"


def type_name(text: str) -> str:
    """`package/Type` as `package/msg/Type`."""
    parts = text.strip().strip("/").split("/")
    return "/".join((parts[0], "msg", parts[-1])) if len(parts) == 2 else "/".join(parts)
