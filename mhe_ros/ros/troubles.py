"""What is wrong just now, in words that say what to check."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ..estimator import Config, Report
from ..messages.intake import Intake
from ..messages.subscriptions import TF, Subscription
from .sources import describe_source, publishers_of
from .startup import ConfiguredNode

_PATIENCE = 3.0  # s for DDS to find the publishers
_LONG_SEARCH = 10.0  # s
_STILL_HEARD = 5.0  # s since a sensor's last message
_QUIET = 60.0  # s without a trouble, after which it is news again


class Trouble(NamedTuple):
    text: str
    logged: bool = True  # False if it is ordinary, or in the log already


class Troubles:
    def __init__(self, node: ConfiguredNode, config: Config, intake: Intake) -> None:
        self._node, self._config, self._intake = node, config, intake
        self._started = time.monotonic()
        self._searching_since, self._clock = math.inf, 0.0
        self._last_seen: dict[str, float] = {}

    def review(self, report: Report) -> list[str]:
        """Logs the new ones, and returns all."""
        now, troubles = time.monotonic(), list(self._find(report))
        self._last_seen = {text: t for text, t in self._last_seen.items() if now - t < _QUIET}
        for text in (trouble.text for trouble in troubles if trouble.logged):
            if text not in self._last_seen:
                self._node.get_logger().warning(_sentence(text))
            self._last_seen[text] = now
        return [trouble.text for trouble in troubles]

    def _find(self, report: Report) -> Iterator[Trouble]:
        received, overdue = self._intake.received, time.monotonic() > self._started + _PATIENCE
        if not report.located:
            yield Trouble("no pose yet", logged=False)
        before, self._clock = self._clock, self._node.now()
        if self._clock in (0.0, before):
            clock = describe_source(self._node, "/clock", ("rosgraph_msgs/msg/Clock",))
            paused = self._clock > 0
            yield Trouble(f"use_sim_time is set, so waiting for {clock}", overdue and not paused)
            return
        if not (received["motion"] or received["observations"]):
            sensors = " and ".join(self._source_of(s.name) for s in self._config.sensors)
            wanted = f"motion on {self._motion_source()}, and observations on {sensors}"
            yield Trouble(f"no input so far: waiting for {wanted}", overdue)
            return
        if report.motion_silent or not received["motion"]:
            parked = self._config.motion.source == "cmd_vel" and received["motion"] > 0
            yield Trouble(f"no motion input on {self._motion_source()}", overdue and not parked)
        yield from map(self._silence_of, report.silent_sensors)
        if self._has_searched_long(report):
            yield Trouble(
                "the observations fit no place on the map, or several: drive a little, "
                "give initialpose, or check landmarks_file"
            )
        if report.contradicted:
            yield Trouble(
                "observations contradict the pose: if this lasts, check the map, "
                "the sensor's pose and the sign of its bearings"
            )
        elif report.located and not report.believing:
            yield Trouble("no observation is being believed: the pose is dead reckoning", False)
        if report.moved_landmarks:
            yield Trouble(f"moved landmarks: {', '.join(map(str, report.moved_landmarks))}", False)
        yield from (Trouble(text.rstrip(".")) for text in report.warnings)
        yield from (Trouble(text.rstrip("."), logged=False) for text in self._intake.warnings)

    def _silence_of(self, sensor: str) -> Trouble:
        age = self._node.now() - self._intake.last_heard.get(sensor, -math.inf)
        empty = 0 <= age < _STILL_HEARD
        advice = "its messages hold no landmark of the map" if empty else f"check {sensor}.topic"
        return Trouble(f"no observations on {self._source_of(sensor)}: {advice}")

    def _has_searched_long(self, report: Report) -> bool:
        now, blind = self._node.now(), len(report.silent_sensors) == len(self._config.sensors)
        searching = not (report.located or blind) and self._intake.received["observations"]
        self._searching_since = min(self._searching_since, now) if searching else math.inf
        return now > self._searching_since + _LONG_SEARCH

    def _motion_source(self) -> str:
        return self._source(lambda wanted: wanted.role in ("odometry", "command"))

    def _source_of(self, sensor: str) -> str:
        return self._source(lambda wanted: bool(wanted.sensor and wanted.sensor.name == sensor))

    def _source(self, fits: Callable[[Subscription], bool]) -> str:
        """What has no topic of its own comes on TF."""
        node = self._node
        if wanted := next(filter(fits, self._intake.subscriptions), None):
            return describe_source(node, wanted.topic, wanted.types)
        return describe_source(node, "tf" if publishers_of(node, "tf") else "/tf", (TF,))


def _sentence(text: str) -> str:
    """A parameter's name at its start stays as it is typed."""
    is_word = text.split()[0].isalpha()
    return f"{text[0].upper() if is_word else text[0]}{text[1:]}."
