"""Subscribes to `cmd_vel` as Twist or TwistStamped, whichever is published."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped

from .conversions import INPUT
from .startup import ConfiguredNode

_TYPES = {"geometry_msgs/msg/Twist": Twist, "geometry_msgs/msg/TwistStamped": TwistStamped}


class CommandSubscription:
    """One node cannot subscribe to a topic with two types, so this watches the publishers."""

    def __init__(self, node: ConfiguredNode, topic: str, callback: Callable[[Any], None]) -> None:
        self._node, self._callback = node, callback
        self._topic, self._kind, self._subscription = node.resolve_topic_name(topic), "", None
        self._timer = node.create_steady_timer(0.1, self._follow)

    def _follow(self) -> None:
        node = self._node
        published = {info.topic_type for info in node.get_publishers_info_by_topic(self._topic)}
        usable = sorted(published & set(_TYPES))
        if usable and self._kind not in usable:
            if self._subscription is not None:
                node.destroy_subscription(self._subscription)
            self._kind, self._timer.timer_period_ns = usable[-1], 10**9  # A change is rare.
            self._subscription = node.create_subscription(
                _TYPES[self._kind], self._topic, self._callback, INPUT
            )
