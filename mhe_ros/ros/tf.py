"""TF through plain `tf2_msgs`, which is all that one transform needs."""

from __future__ import annotations

from collections.abc import Sequence

from rclpy.node import Node

from . import cdr
from .conversions import LATCHED
from .sources import publishers_of

try:
    from tf2_msgs.msg import TFMessage
except ImportError:
    TFMessage = None


def tf_available(node: Node) -> bool:
    if TFMessage is None:
        node.get_logger().warning("TF is off: tf2_msgs is not installed.")
    return TFMessage is not None


def robots_topics(node: Node) -> set[str]:
    """Where the rest of the robot has its TF. A namespaced nav2 remaps /tf to tf."""
    shared, own = node.resolve_topic_name("/tf"), node.resolve_topic_name("tf")
    if own == shared or not (publishers_of(node, "tf") or publishers_of(node, "tf_static")):
        return {shared}
    inside = f"{node.get_namespace()}/"
    split = any(f"{info.node_namespace}/".startswith(inside) for info in publishers_of(node, "/tf"))
    return {own, shared} if split else {own}


class Broadcaster:
    def __init__(self, node: Node, topic: str = "/tf") -> None:
        quality = LATCHED if topic.endswith("_static") else 100
        self._publisher = node.create_publisher(TFMessage, topic, quality)

    def send(self, nanoseconds: int, parent: str, child: str, pose: Sequence[float]) -> None:
        self._publisher.publish(cdr.transform(nanoseconds, parent, child, pose))
