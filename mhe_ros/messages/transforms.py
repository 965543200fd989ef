"""Quaternions, frame ids and the tree of static transforms."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..errors import MheError
from ..geometry import Pose

_MOST_FRAMES = 10_000
# A camera's optical frame in its body frame (REP 103): z forward, x right, y down.
_OPTICAL = np.array([[0, 0, 1, 0], [-1, 0, 0, 0], [0, -1, 0, 0], [0, 0, 0, 1]], dtype=float)


def frame_name(frame_id: str) -> str:
    return frame_id.strip().lstrip("/")


def yaw_of(q: Any) -> float:
    """NaN if the quaternion is no rotation. It need not be normalised."""
    w, x, y, z = q.w, q.x, q.y, q.z
    if not 1e-6 < w * w + x * x + y * y + z * z < 1e6:
        return math.nan
    return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


class StaticTransforms:
    def __init__(self) -> None:
        self._parents: dict[str, tuple[str, np.ndarray]] = {}

    def add(self, stamped: Any) -> None:
        from scipy.spatial.transform import Rotation  # Slow to import, and often not needed.

        child, shift = frame_name(stamped.child_frame_id), stamped.transform.translation
        q, translation = stamped.transform.rotation, (shift.x, shift.y, shift.z)
        if math.isnan(yaw_of(q)) or not all(abs(value) < 1e9 for value in translation):
            raise MheError(f"the static transform to {child} is not a pose")
        if child in self._parents or len(self._parents) < _MOST_FRAMES:
            matrix = np.eye(4)
            matrix[:3, :3] = Rotation.from_quat([q.x, q.y, q.z, q.w]).as_matrix()
            matrix[:3, 3] = translation
            self._parents[child] = frame_name(stamped.header.frame_id), matrix

    def lookup(self, base: str, frame: str) -> np.ndarray | None:
        """The matrix that takes points from `frame` to `base`, if the two are connected."""
        (root, from_base), (other_root, from_frame) = self._to_root(base), self._to_root(frame)
        return np.linalg.solve(from_base, from_frame) if root == other_root else None

    def _to_root(self, frame: str) -> tuple[str, np.ndarray]:
        matrix, seen = np.eye(4), set()
        while frame in self._parents and frame not in seen:
            seen.add(frame)
            frame, step = self._parents[frame]
            matrix = step @ matrix
        return frame, matrix


class Mount:
    """A sensor's frame, flattened into the base's plane."""

    def __init__(self, frame: str, to_base: np.ndarray | None) -> None:
        optical = "optical" in frame.lower()
        if to_base is None:
            to_base = _OPTICAL if optical else np.eye(4)
        rotation = to_base[:3, :3]
        optical = optical or rotation[2, 1] < -0.7  # y points down
        axis = rotation[:, 2 if optical else 0]
        yaw = math.atan2(axis[1], axis[0]) if math.hypot(axis[0], axis[1]) > 0.1 else 0.0
        self.pose: Pose = (float(to_base[0, 3]), float(to_base[1, 3]), yaw)
        cos, sin = math.cos(yaw), math.sin(yaw)
        self._ahead, self._left = (np.array([[cos, sin], [-sin, cos]]) @ rotation[:2]).tolist()
        self.handedness = -1.0 if rotation[2, 2] < -0.7 and not optical else 1.0  # upside down

    def range_and_bearing(self, x: float, y: float, z: float) -> tuple[float, float]:
        """Of a point in the sensor's frame, in the plane."""
        ahead, left = (a * x + b * y + c * z for a, b, c in (self._ahead, self._left))
        distance = math.hypot(ahead, left)
        return distance, math.atan2(left, ahead) if math.isfinite(distance) else math.nan
