"""Subscriptions that are emptied once a cycle, instead of waking the executor for each message.

A wake-up of rclpy's executor costs about as much as a whole solve.
"""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node

from ..estimator.inputs.inbox import CLOCK_SLACK
from .conversions import INPUT

Handler = Callable[[Any, float], None]  # takes a message and the time of its arrival
_MOST_AT_ONCE = INPUT.depth  # A flood must not hold up the cycle for good.


class _NeverReady(ReentrantCallbackGroup):
    def can_execute(self, entity: Any) -> bool:
        return False


class Mailbox:
    def __init__(self, node: Node, dropped: Counter) -> None:
        self._node, self._dropped, self._group = node, dropped, _NeverReady()
        self._handlers: dict[Any, Handler] = {}
        self._emptied = 0.0

    def subscribe(self, kind: Any, topic: str, handler: Handler, raw: bool = False) -> Any:
        subscription = self._node.create_subscription(
            kind, topic, lambda _: None, INPUT, callback_group=self._group, raw=raw
        )
        self._handlers[subscription] = handler
        return subscription

    def unsubscribe(self, subscription: Any) -> None:
        del self._handlers[subscription]
        self._node.destroy_subscription(subscription)

    def empty(self, now: float) -> None:
        """If the clock has jumped back, what is waiting is from before the jump, and is let go."""
        current, self._emptied, wall = now > self._emptied - CLOCK_SLACK, now, time.time_ns()
        for subscription, handler in self._handlers.items():
            for message, info in self._waiting(subscription):
                # Not every middleware tells when a message was received.
                waited = max(wall - (info["received_timestamp"] or wall), 0) * 1e-9
                if current:
                    handler(message, now - waited if waited < now else now)

    def _waiting(self, subscription: Any) -> Iterator[tuple[Any, dict]]:
        handle = subscription.handle
        with handle:
            for _ in range(_MOST_AT_ONCE):
                try:
                    taken = handle.take_message(subscription.msg_type, subscription.raw)
                except (RuntimeError, UnicodeError):
                    self._dropped["unreadable message"] += 1
                    continue
                if taken is None:
                    return
                yield taken
