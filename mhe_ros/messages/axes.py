"""Notices points that are not in the axes of their frame, as many cameras' are not.

A tag ahead in optical axes and a tag on the ceiling both lie along z. Only driving tells them
apart: in the right axes, a tag's height stays the same.
"""

from __future__ import annotations

import math
from typing import Any

from ..estimator import Sensor
from .mounts import Mount
from .notices import Notices
from .readers.sightings import Sightings

_TELLING_MOVE = 0.3  # m
_DECISIVE = 5  # votes that outweigh points which lie wider than a camera sees
_MOST_IDS = 1000


class AxesJudge:
    def __init__(self, sensor: Sensor, frame: str, notices: Notices) -> None:
        self._sensor, self._frame, self._notices = sensor, frame, notices
        self._points = self._in_view = self._along_z = 0
        self._votes = 0  # for optical axes, less those against
        self._heights: dict[Any, tuple[float, float]] = {}  # by the frame, and by optical axes
        self._subject = f"{sensor.name} {frame}"

    def axes(self, seen: Sightings, claimed: Mount, on_tf: bool) -> str:
        """A value of `sensor.axes`. `on_tf`: somebody has stated how this frame is turned."""
        if not (claimed.may_be_body or claimed.is_optical):
            return "auto"
        for name, point in zip(seen.ids, seen.values, strict=True):
            if len(point) == 3 and math.isfinite(sum(point)):
                self._count(name, point, claimed.up)
        if claimed.is_optical:
            if self._in_view < 0.5 * self._points:
                self._say("are not ahead of it, along z", "optical", "body")
            return "auto"
        if self._votes < _DECISIVE and (self._in_view < 0.9 * self._points or not self._points):
            self._notices.withdraw(self._subject, "optical")
            return "auto"
        by_default = self._along_z > 0.5 * self._points and (self._sensor.camera or not on_tf)
        if self._votes > 0 or (self._votes == 0 and by_default and claimed.is_upright):
            self._say("lie along z, as a camera's do", "optical", "body")
            return "optical"
        if claimed.is_upright:
            self._say("lie along z, which points up", "body", "optical")
        else:  # It looks at the ceiling or the floor, or lies on its side, just as TF says.
            self._notices.withdraw(self._subject, "optical")
        return "auto"

    def _count(self, name: Any, point: tuple[float, ...], up: list[float]) -> None:
        (x, y, z), (a, b, c) = point, up
        self._points += 1
        self._in_view += z > max(0.5 * abs(x), abs(y))
        self._along_z += z > math.hypot(x, y)
        if name is None or len(self._heights) > _MOST_IDS:
            return
        heights = a * x + b * y + c * z, a * z - b * x - c * y
        earlier = self._heights.setdefault(name, heights)
        as_stated, as_optical = abs(heights[0] - earlier[0]), abs(heights[1] - earlier[1])
        if max(as_stated, as_optical) > _TELLING_MOVE:
            self._votes += (as_optical < 0.3 * as_stated) - (as_stated < 0.3 * as_optical)
            self._heights[name] = heights

    def _say(self, finding: str, taken: str, other: str) -> None:
        meaning = {"optical": "z is ahead", "body": "z is up"}
        text = (
            f"The points in the frame {self._frame or 'with no name'} {finding}: taking it that "
            f"{meaning[taken]}. Set {self._sensor.name}.axes to {taken} if so, and to {other} if "
            f"{meaning[other]}."
        )
        self._notices.withdraw(self._subject, other)
        self._notices.warn(self._subject, taken, text, standing=True)
