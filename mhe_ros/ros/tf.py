"""TF through plain `tf2_msgs`, which is all that one transform needs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from geometry_msgs.msg import TransformStamped
from rclpy.node import Node

from .conversions import LATCHED, fill_pose, stamp_at

try:
    from tf2_msgs.msg import TFMessage
except ImportError:
    TFMessage = None


def tf_available(node: Node) -> bool:
    if TFMessage is None:
        node.get_logger().warning("TF is off: tf2_msgs is not installed.")
    return TFMessage is not None


def listen_to_static(node: Node, callback: Callable[[Any], None]) -> None:
    node.create_subscription(TFMessage, "/tf_static", callback, LATCHED)


class Broadcaster:
    def __init__(self, node: Node, static: bool = False) -> None:
        topic, quality = ("/tf_static", LATCHED) if static else ("/tf", 100)
        self._publisher = node.create_publisher(TFMessage, topic, quality)
        self._message = TFMessage(transforms=[TransformStamped()])

    def send(self, nanoseconds: int, parent: str, child: str, pose: Sequence[float]) -> None:
        stamped = self._message.transforms[0]
        stamped.header.stamp = stamp_at(nanoseconds)
        stamped.header.frame_id, stamped.child_frame_id = parent, child
        fill_pose(stamped.transform.translation, stamped.transform.rotation, pose)
        self._publisher.publish(self._message)
