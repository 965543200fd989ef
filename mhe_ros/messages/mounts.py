"""A sensor's frame, flattened into the plane of the base."""

from __future__ import annotations

import math

import numpy as np

from ..geometry import Pose

# A camera's optical frame in its body frame (REP 103): z forward, x right, y down.
_OPTICAL = np.array([[0, 0, 1], [-1, 0, 0], [0, -1, 0]], dtype=float)
_MOSTLY = 0.7  # cosine of the angle within which an axis counts as vertical
_SLIGHTLY = 0.3  # sine of the angle within which it counts as level


class Mount:
    """`to_base` is None where TF does not know the frame; `axes` is as `sensor.axes`."""

    def __init__(self, frame: str, to_base: np.ndarray | None, axes: str = "auto") -> None:
        named = "optical" in frame.lower()
        rotation = (_OPTICAL if named else np.eye(3)) if to_base is None else to_base[:3, :3]
        self.up: list[float] = rotation[2].tolist()  # in the frame
        _, y_up, z_up = self.up
        # A body's y is level, however it is pitched or hung; a camera's only if it looks straight
        # up or down, or lies on its side.
        self.is_optical = abs(y_up) > 0.5
        self.may_be_body = abs(y_up) < _SLIGHTLY and (abs(z_up) > _SLIGHTLY or not named)
        self.is_upright = self.may_be_body and z_up > _MOSTLY and not named
        optical = named or self.is_optical
        if axes == "optical" and self.may_be_body:
            rotation, optical = rotation @ _OPTICAL, True
        elif axes == "body" and self.is_optical:
            rotation, optical = rotation @ _OPTICAL.T, False
        x, y, z = (0.0, 0.0, 0.0) if to_base is None else to_base[:3, 3].tolist()
        axis = rotation[:, 2 if optical else 0]
        yaw = math.atan2(axis[1], axis[0]) if math.hypot(axis[0], axis[1]) > 0.1 else 0.0
        self.pose: Pose = (x, y, yaw)
        self.height: float = z
        cos, sin = math.cos(yaw), math.sin(yaw)
        self._ahead, self._left = (np.array([[cos, sin], [-sin, cos]]) @ rotation[:2]).tolist()
        self.handedness = -1.0 if rotation[2, 2] < -_MOSTLY and not optical else 1.0  # upside down

    def range_and_bearing(self, x: float, y: float, z: float) -> tuple[float, float]:
        """Of a point in the sensor's frame, in the plane."""
        (a, b, c), (d, e, f) = self._ahead, self._left
        ahead, left = a * x + b * y + c * z, d * x + e * y + f * z
        distance = math.hypot(ahead, left)
        return distance, math.atan2(left, ahead) if math.isfinite(distance) else math.nan
