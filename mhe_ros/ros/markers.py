"""What RViz shows of the estimator. Nothing is built unless someone listens."""

from __future__ import annotations

import math
from itertools import cycle, pairwise

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rclpy.node import Node
from visualization_msgs.msg import Marker, MarkerArray

from ..estimator import Estimate, Estimator, HorizonView
from ..geometry import Pose, compose, invert
from .conversions import fill_pose, stamp_at
from .shapes import TRUTH, Trail, colour, label, line, points, shape

ESTIMATE, RECKONING = colour("56b4e9"), colour("e69f00")
_BELIEVED, _REJECTED, _LANDMARK = colour("00c890", 0.8), colour("ff3030"), colour("f0e442")
_SUB_WINDOWS = [colour(code) for code in ("cc79a7", "9f8fff", "ff7f6e", "7fe0d0", "c4e05a")]
_LEGEND = {
    "estimate": ESTIMATE,
    "dead reckoning": RECKONING,
    "truth (if simulated)": TRUTH,
    "observation": _BELIEVED,
    "rejected": _REJECTED,
    "horizon, by sub-window": _SUB_WINDOWS[0],
}
_PERIOD, _MAP_PERIOD = 0.1, 2.0  # s
_MOST_LABELS = 500
_JUMP = 1.0  # m between two drawings; more means the pose was set or found anew


class Drawing:
    def __init__(self, node: Node, estimator: Estimator, frame: str) -> None:
        self._estimator, self._frame = estimator, frame
        self._markers = node.create_publisher(MarkerArray, "markers", 5)
        self._paths = node.create_publisher(Path, "horizon", 5)
        self._trails = Trail("estimate", ESTIMATE), Trail("dead reckoning", RECKONING)
        self._map: list[Marker] = []
        self._drawn = self._map_drawn = -math.inf
        self._listeners = 0
        self._odom_in_map: Pose | None = None
        self._last = (math.inf, math.inf)

    def draw(self, now: float, estimate: Estimate | None) -> None:
        if 0 <= now - self._drawn < 0.9 * _PERIOD:
            return
        self._drawn = now
        self._follow(estimate)
        listeners, before = self._markers.get_subscription_count(), self._listeners
        self._listeners, wants_path = listeners, self._paths.get_subscription_count()
        view = self._estimator.horizon() if listeners or wants_path else None
        if wants_path and view:
            self._paths.publish(self._path(now, view))
        if listeners:
            markers = self._robot(estimate) + _horizon(view) if estimate and view else []
            if listeners > before or not 0 <= now - self._map_drawn < _MAP_PERIOD:
                self._map, self._map_drawn = self._map or self._landmarks(), now
                markers += self._map
            for marker in markers:
                marker.header.frame_id = self._frame
            if markers:
                self._markers.publish(MarkerArray(markers=markers))

    def _follow(self, estimate: Estimate | None) -> None:
        odometry = estimate and self._estimator.odometry_pose(estimate.t)
        if estimate is None or odometry is None:
            return
        pose = estimate.pose.tolist()
        if self._odom_in_map is None or math.dist(pose[:2], self._last) > _JUMP:
            self._odom_in_map = compose(pose, invert(odometry))
            for trail in self._trails:
                trail.clear()
        self._last = pose[0], pose[1]
        self._trails[0].extend(pose)
        self._trails[1].extend(compose(self._odom_in_map, odometry))

    def _robot(self, estimate: Estimate) -> list[Marker]:
        pose = estimate.pose.tolist()
        # See-through, so that the covariance ellipse shows.
        body = shape("robot", Marker.CYLINDER, (0.35, 0.35, 0.02), colour("56b4e9", 0.35), pose)
        return [body, *(trail.marker() for trail in self._trails)]

    def _landmarks(self) -> list[Marker]:
        landmarks = self._estimator.landmarks
        posts = points(landmarks.values())
        markers = [shape("landmarks", Marker.SPHERE_LIST, (0.18,) * 3, _LANDMARK, points=posts)]
        for index, (name, (x, y)) in zip(range(_MOST_LABELS), landmarks.items(), strict=False):
            markers.append(label("landmark ids", index, str(name), _LANDMARK, x, y + 0.28))
        left, top = min(post.x for post in posts) - 2.2, max(post.y for post in posts)
        for index, (text, tint) in enumerate(_LEGEND.items()):
            markers.append(label("legend", index, text, tint, left, top - 0.35 * index))
        return markers

    def _path(self, now: float, view: HorizonView) -> Path:
        path = Path(poses=[PoseStamped() for _ in view.times])
        path.header.frame_id, path.header.stamp = self._frame, stamp_at(round(now * 1e9))
        for stamped, time, pose in zip(path.poses, view.times, view.poses.tolist(), strict=True):
            stamped.header.frame_id = self._frame
            stamped.header.stamp = stamp_at(max(round(time * 1e9), 0))
            fill_pose(stamped.pose.position, stamped.pose.orientation, pose)
        return path


def _horizon(view: HorizonView) -> list[Marker]:
    stages, segments = points(view.poses, 0.02), []
    tints: list = []
    for (begin, end), tint in zip(pairwise(view.boundaries), cycle(_SUB_WINDOWS)):
        segments += [point for pair in pairwise(stages[begin : end + 1]) for point in pair]
        tints += [tint] * (len(segments) - len(tints))
    markers = [line("horizon", Marker.LINE_LIST, 0.08, _SUB_WINDOWS[0], segments)]
    markers[0].colors = tints
    for name, believed, tint in (("observations", True, _BELIEVED), ("rejected", False, _REJECTED)):
        ends = [
            end for ray in view.rays if ray.believed == believed for end in (ray.start, ray.end)
        ]
        markers.append(line(name, Marker.LINE_LIST, 0.015, tint, points(ends)))
    return markers
