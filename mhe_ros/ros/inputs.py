"""Subscribes to what the intake asks for, and hands it the messages."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from ..messages.intake import Intake
from ..messages.subscriptions import Subscription
from .commands import CommandSubscription
from .conversions import INPUT, LATCHED
from .mailbox import Handler, Mailbox
from .message_types import load_type
from .startup import ConfiguredNode
from .tf import TFMessage

BEFORE_CLOCK = "input before /clock, with use_sim_time"


class Inputs:
    def __init__(self, node: ConfiguredNode, intake: Intake) -> None:
        self._node, self._intake = node, intake
        self.mailbox = Mailbox(node, intake.dropped)
        self._on_demand: list[Subscription] = []
        self._listening: list[Any] = []
        # Several of TF's names may be one topic, depending on namespace and remappings.
        distinct = {
            (node.resolve_topic_name(s.topic), s.role, s.sensor): s for s in intake.subscriptions
        }
        for subscription in distinct.values():
            self._subscribe(subscription)
        self._follow_demand()

    def take(self, now: float) -> None:
        self.mailbox.empty(now)
        self._intake.flush(now)
        self._follow_demand()

    def _subscribe(self, wanted: Subscription) -> None:
        node, topic = self._node, wanted.topic
        if wanted.role in ("tf", "tf_static") and TFMessage is None:
            return
        if wanted.role == "tf":
            self._on_demand.append(wanted)
        elif wanted.role == "tf_static":
            node.create_subscription(TFMessage, topic, lambda m: wanted.handler(m, 0.0), LATCHED)
        elif wanted.role == "command":
            CommandSubscription(node, topic, self._at_once(wanted.handler))
        elif wanted.role == "initialpose":
            kind = load_type(wanted.types[0])
            node.create_subscription(kind, topic, self._at_once(wanted.handler), INPUT)
        else:
            self._collect(wanted)

    def _follow_demand(self) -> None:
        """/tf is often a robot's busiest topic."""
        needed = self._intake.needs_tf
        if needed and not self._listening:
            self._listening = [self._collect(wanted) for wanted in self._on_demand]
        while self._listening and not needed:
            self.mailbox.unsubscribe(self._listening.pop())

    def _collect(self, wanted: Subscription) -> Any:
        handler = partial(self._deliver, wanted.serialized or wanted.handler)
        kind = load_type(wanted.types[0])
        return self.mailbox.subscribe(kind, wanted.topic, handler, raw=bool(wanted.serialized))

    def _at_once(self, handler: Handler) -> Callable[[Any], None]:
        """For messages that have only their arrival to tell their time."""
        return lambda message: self._deliver(handler, message, self._node.now())

    def _deliver(self, handler: Handler, message: Any, arrival: float) -> None:
        if arrival:
            handler(message, arrival)
        else:
            self._intake.dropped[BEFORE_CLOCK] += 1
