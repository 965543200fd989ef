"""What RViz shows of the estimate. Nothing is built unless someone listens."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import cycle, pairwise

import numpy as np
from geometry_msgs.msg import Point, PoseStamped
from nav_msgs.msg import Path
from rclpy.node import Node
from visualization_msgs.msg import Marker

from ..estimator import Estimate, Estimator, HorizonView
from ..geometry import Pose, compose, invert
from .conversions import fill_pose, stamp_at
from .scenery import Scenery
from .shapes import PALETTE, Trail, colour, erased, points, shape

_SUB_WINDOWS = [PALETTE["horizon"], *map(colour, ("5b3fc4", "b0452c", "2a3a8c", "8a2f9e"))]
_DART = np.array([(16, 0), (-9, 9), (-5, 0), (-9, -9), (16, 0)])  # in strokes
_CROSS = np.array([(-5, -5), (5, 5), (-5, 5), (5, -5)])
_TURN = np.linspace(0, math.tau, 37)
_CIRCLE_95 = 2.448 * np.stack([np.cos(_TURN), np.sin(_TURN)], axis=1)  # in sigmas
_PERIOD = 0.1  # s
_JUMP = 1.0  # m between two drawings; more means the pose was set or found anew


class Drawing:
    def __init__(self, node: Node, estimator: Estimator, scenery: Scenery) -> None:
        self._estimator, self._scenery, self._frame = estimator, scenery, scenery.map_frame
        self._local = scenery.local
        self._stroke = stroke = scenery.scene.stroke
        self._paths = node.create_publisher(Path, "horizon", 5)
        self._trails = Trail("estimate", stroke), Trail("dead reckoning", stroke)
        # Edge by edge: at a sharp corner, RViz thins a strip to almost nothing.
        self._dart = points(end for edge in pairwise(stroke * _DART) for end in edge)
        self._shown: set[str] = set()
        self._drawn = -math.inf
        self._odom_in_map: Pose | None = None
        self._last = (math.inf, math.inf)

    def draw(self, now: float, estimate: Estimate | None) -> None:
        if 0 <= now - self._drawn < 0.9 * _PERIOD:
            return
        self._drawn = now
        self._follow(estimate)
        watched, wants_path = self._scenery.watched, self._paths.get_subscription_count()
        view = self._estimator.horizon() if estimate and (watched or wants_path) else None
        if wants_path and view:
            self._paths.publish(self._path(now, view))
        if watched:
            self._show(self._robot(estimate) + self._evidence(view) if estimate and view else [])

    def erase(self) -> None:
        self._follow(None)
        self._show([])

    def _show(self, markers: list[Marker]) -> None:
        before, self._shown = self._shown, {marker.ns for marker in markers}
        self._scenery.add([*markers, *map(erased, before - self._shown)])

    def _follow(self, estimate: Estimate | None) -> None:
        odometry = estimate and self._estimator.odometry_pose(estimate.t)
        if estimate is None or odometry is None:
            self._odom_in_map = None
            return
        pose = estimate.pose.tolist()
        if self._odom_in_map is None or math.dist(pose[:2], self._last) > _JUMP:
            self._odom_in_map = compose(pose, invert(odometry))
            for trail in self._trails:
                trail.clear()
        self._last = pose[0], pose[1]
        self._trails[0].extend(self._local(pose))
        self._trails[1].extend(self._local(compose(self._odom_in_map, odometry)))

    def _robot(self, estimate: Estimate) -> list[Marker]:
        """Outlines, which hide nothing however large they are."""
        pose, stroke = self._local(estimate.pose.tolist()), self._stroke
        variances, axes = np.linalg.eigh(estimate.covariance[:2, :2])
        ellipse = points((_CIRCLE_95 * np.sqrt(np.abs(variances))) @ axes.T)
        return [
            shape("robot", Marker.LINE_LIST, 1.5 * stroke, self._dart, pose),
            shape("95 % ellipse", Marker.LINE_STRIP, 0.7 * stroke, ellipse, (*pose[:2], 0.0)),
            *(trail.marker() for trail in self._trails),
        ]

    def _evidence(self, view: HorizonView) -> list[Marker]:
        stages = self._points(view.poses.tolist())
        markers = [_horizon(stages, view.boundaries, 3.5 * self._stroke)]
        for name, believed in (("observations", True), ("rejected", False)):
            ends = [end for r in view.rays if r.believed == believed for end in (r.start, r.end)]
            markers.append(shape(name, Marker.LINE_LIST, 0.6 * self._stroke, self._points(ends)))
        for name, places in (("matched", view.matched), ("unmatched", view.unmatched)):
            markers.append(shape(name, Marker.LINE_LIST, self._stroke, self._crosses(places)))
        return markers

    def _crosses(self, places: list[tuple[float, float]]) -> list[Point]:
        return self._points(end for place in places for end in place + self._stroke * _CROSS)

    def _points(self, places: Iterable[Sequence[float]]) -> list[Point]:
        return points(map(self._local, places))

    def _path(self, now: float, view: HorizonView) -> Path:
        path = Path(poses=[PoseStamped() for _ in view.times])
        path.header.frame_id, path.header.stamp = self._frame, stamp_at(round(now * 1e9))
        for stamped, time, pose in zip(path.poses, view.times, view.poses.tolist(), strict=True):
            stamped.header.frame_id = self._frame
            stamped.header.stamp = stamp_at(max(round(time * 1e9), 0))
            fill_pose(stamped.pose.position, stamped.pose.orientation, pose)
        return path


def _horizon(stages: list[Point], boundaries: Iterable[int], width: float) -> Marker:
    segments: list[Point] = []
    tints: list = []
    for (begin, end), tint in zip(pairwise(boundaries), cycle(_SUB_WINDOWS)):
        segments += [point for pair in pairwise(stages[begin : end + 1]) for point in pair]
        tints += [tint] * (len(segments) - len(tints))
    marker = shape("horizon", Marker.LINE_LIST, width, segments)
    marker.colors = tints
    return marker
