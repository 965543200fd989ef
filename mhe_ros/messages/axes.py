"""Notices points that are not in the axes of their frame, as many cameras' are not.

A tag ahead in optical axes and a tag on the ceiling both lie along z. Only driving tells them
apart: the coordinate that is vertical stays the same.
"""

from __future__ import annotations

import math
from typing import Any

from ..estimator import Sensor
from .mounts import Mount
from .notices import Notices
from .readers.sightings import Sightings

_TELLING_MOVE = 0.3  # m
_MOST_IDS = 1000


class AxesJudge:
    def __init__(self, sensor: Sensor, frame: str, notices: Notices) -> None:
        self._sensor, self._frame, self._notices = sensor, frame, notices
        self._points = self._in_view = self._along_z = 0
        self._votes = 0  # for optical axes, less those against
        self._earlier: dict[Any, tuple[float, ...]] = {}

    def axes(self, seen: Sightings, claimed: Mount, on_tf: bool) -> str:
        """A value of `sensor.axes`. `on_tf`: somebody has stated how this frame is turned."""
        if not (claimed.is_upright or claimed.is_optical):
            return "auto"
        for name, point in zip(seen.ids, seen.values, strict=True):
            if len(point) == 3 and math.isfinite(sum(point)):
                self._count(name, point)
        if claimed.is_optical:
            if self._in_view < 0.5 * self._points:
                self._say("are not ahead of it, along z", "optical", "body")
            return "auto"
        if self._in_view < 0.9 * self._points or not self._points:
            return "auto"
        by_default = self._along_z > 0.5 * self._points and (self._sensor.camera or not on_tf)
        if self._votes > 0 or (self._votes == 0 and by_default):
            self._say("lie along z, as a camera's do", "optical", "body")
            return "optical"
        self._say("lie along z, which points up", "body", "optical")
        return "auto"

    def _count(self, name: Any, point: tuple[float, ...]) -> None:
        x, y, z = point
        self._points += 1
        self._in_view += z > max(0.5 * abs(x), abs(y))
        self._along_z += z > math.hypot(x, y)
        if name is None or len(self._earlier) > _MOST_IDS:
            return
        earlier = self._earlier.setdefault(name, point)
        along_y, along_z = abs(y - earlier[1]), abs(z - earlier[2])
        if max(along_y, along_z) > _TELLING_MOVE:
            self._votes += (along_y < 0.3 * along_z) - (along_z < 0.3 * along_y)
            self._earlier[name] = point

    def _say(self, finding: str, taken: str, other: str) -> None:
        meaning = {"optical": "z is ahead", "body": "z is up"}
        subject = f"{self._sensor.name} {self._frame}"
        text = (
            f"The points in the frame {self._frame or 'with no name'} {finding}: taking it that "
            f"{meaning[taken]}. Set {self._sensor.name}.axes to {taken} if so, and to {other} if "
            f"{meaning[other]}."
        )
        self._notices.withdraw(subject, other)
        self._notices.warn(subject, taken, text, standing=True)
