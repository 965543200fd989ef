"""RViz markers, one call each."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable, Sequence
from typing import Any

from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker

from .conversions import fill_pose

_TRAIL_POINTS = 600
_TRAIL_SPACING = 0.1  # m


def colour(code: str, alpha: float = 1.0) -> ColorRGBA:
    red, green, blue = (channel / 255 for channel in bytes.fromhex(code))
    return ColorRGBA(r=red, g=green, b=blue, a=alpha)


TRUTH = colour("ffffff", 0.7)  # drawn by the simulator, named in the estimator's legend


def points(places: Iterable[Sequence[float]], height: float = 0.0) -> list[Point]:
    return [Point(x=float(place[0]), y=float(place[1]), z=height) for place in places]


def shape(
    name: str,
    kind: int,
    size: tuple[float, float, float],
    tint: ColorRGBA,
    pose: Sequence[float] = (0.0, 0.0, 0.0),
    **fields: Any,
) -> Marker:
    scale = Vector3(x=size[0], y=size[1], z=size[2])
    marker = Marker(ns=name, type=kind, scale=scale, color=tint, **fields)
    fill_pose(marker.pose.position, marker.pose.orientation, pose)
    return marker


def line(name: str, kind: int, width: float, tint: ColorRGBA, path: list[Point]) -> Marker:
    """RViz warns of a line with no points, so that one is deleted."""
    action = Marker.ADD if len(path) > 1 else Marker.DELETE
    return shape(name, kind, (width, 0.0, 0.0), tint, points=path, action=action)


def label(name: str, index: int, text: str, tint: ColorRGBA, x: float, y: float) -> Marker:
    # RViz draws a space far too wide unless it is told the width.
    size = (0.09, 0.0, 0.28)
    return shape(name, Marker.TEXT_VIEW_FACING, size, tint, (x, y, 0.0), text=text, id=index)


class Trail:
    """The last stretch of a path; it never grows beyond that."""

    def __init__(self, name: str, tint: ColorRGBA) -> None:
        self._name, self._tint = name, tint
        self._points: deque[Point] = deque(maxlen=_TRAIL_POINTS)

    def extend(self, place: Sequence[float]) -> None:
        last = self._points[-1] if self._points else None
        if last is None or math.hypot(place[0] - last.x, place[1] - last.y) >= _TRAIL_SPACING:
            self._points.extend(points([place]))

    def clear(self) -> None:
        self._points.clear()

    def marker(self) -> Marker:
        return line(self._name, Marker.LINE_STRIP, 0.025, self._tint, list(self._points))
