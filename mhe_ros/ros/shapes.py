"""RViz markers, one call each."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable, Sequence

from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from .conversions import fill_pose

_TRAIL_POINTS = 600
_TRAIL_SPACING = 0.1  # m


def colour(code: str, alpha: float = 1.0) -> ColorRGBA:
    red, green, blue = (channel / 255 for channel in bytes.fromhex(code))
    return ColorRGBA(r=red, g=green, b=blue, a=alpha)


# What is drawn, as the legend names it. Later ones lie on top, so wide lines come first.
PALETTE = {
    "truth": colour("787b82"),
    "dead reckoning": colour("e69f00"),
    "observations": colour("00c890", 0.8),
    "rejected": colour("ff3030"),
    "horizon": colour("c4589b"),
    "estimate": colour("56b4e9"),
    "landmarks": colour("f0e442"),
    "matched": colour("00c890"),
    "unmatched": colour("ff3030"),
    "robot": colour("56b4e9"),
    "95 % ellipse": colour("ffffff"),
}
_HEIGHTS = {name: 0.02 * layer for layer, name in enumerate(PALETTE)}  # m


def points(places: Iterable[Sequence[float]]) -> list[Point]:
    return [Point(x=float(place[0]), y=float(place[1])) for place in places]


def shape(
    name: str, kind: int, size: float, path: list[Point], pose: Sequence[float] = (0.0, 0.0, 0.0)
) -> Marker:
    """Lines or dots. RViz warns of a shape with no points, so that one is deleted."""
    if len(path) < (1 if kind == Marker.SPHERE_LIST else 2):
        return erased(name)
    marker = Marker(ns=name, type=kind, color=PALETTE[name], points=path)
    marker.scale.x = size
    if kind == Marker.SPHERE_LIST:
        marker.scale.y = marker.scale.z = size
    fill_pose(marker.pose.position, marker.pose.orientation, pose)
    marker.pose.position.z = _HEIGHTS[name]
    return marker


def erased(name: str) -> Marker:
    return Marker(ns=name, action=Marker.DELETE)


def label(
    name: str, index: int, text: str, tint: ColorRGBA, place: Sequence[float], size: float
) -> Marker:
    marker = Marker(ns=name, id=index, type=Marker.TEXT_VIEW_FACING, text=text, color=tint)
    marker.scale.x, marker.scale.z = 0.4 * size, size  # x is the width of a space
    fill_pose(marker.pose.position, marker.pose.orientation, (*place, 0.0))
    return marker


def in_frame(frame: str, markers: list[Marker]) -> MarkerArray:
    for marker in markers:
        marker.header.frame_id = frame
    return MarkerArray(markers=markers)


class Trail:
    """The last stretch of a path; it never grows beyond that."""

    def __init__(self, name: str, width: float) -> None:
        self._name, self._width = name, width
        self._points: deque[Point] = deque(maxlen=_TRAIL_POINTS)
        # They become points only if someone looks, since that takes rclpy long.
        self._fresh: deque[Sequence[float]] = deque(maxlen=_TRAIL_POINTS)
        self._last: Sequence[float] | None = None

    def extend(self, place: Sequence[float]) -> None:
        if self._last is None or math.dist(place[:2], self._last) >= _TRAIL_SPACING:
            self._last = place[0], place[1]
            self._fresh.append(self._last)

    def clear(self) -> None:
        self._points.clear()
        self._fresh.clear()
        self._last = None

    def marker(self) -> Marker:
        self._points.extend(points(self._fresh))
        self._fresh.clear()
        return shape(self._name, Marker.LINE_STRIP, self._width, list(self._points))
