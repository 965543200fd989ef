"""MRPT's observations, which carry the sensor's pose, and a pitch beside each yaw."""

from __future__ import annotations

import math
from typing import Any

from ..transforms import is_pose, matrix_of, placement_of
from .fields import FieldReader
from .sightings import Sightings

MRPT = ("mrpt_msgs/msg/ObservationRangeBearing", "mrpt_msgs/msg/ObservationRangeBeacon")
_NO_ID = -1


class MrptReader(FieldReader):
    def __call__(self, message: Any) -> Sightings:
        seen = super().__call__(message)
        seen = seen._replace(ids=[None if name == _NO_ID else name for name in seen.ids])
        if pose := getattr(message, "sensor_pose_on_robot", None):
            placement = placement_of(pose.position, pose.orientation)
            if not any(placement[3:]):  # a position, with the quaternion left at zero
                placement = (*placement[:6], 1.0)
            if any(placement[:6]) and is_pose(placement):  # If it was left unset, TF may know.
                seen = seen._replace(frame="", to_base=matrix_of(placement))
        pitches = [getattr(item, "pitch", 0.0) for item in self.items(message)]
        if any(pitches) and len(pitches) == len(seen.values):
            pairs = zip(seen.values, pitches, strict=True)
            seen = seen._replace(values=[_pitched(value, pitch) for value, pitch in pairs])
        return seen


def _pitched(value: tuple[float, ...], pitch: float) -> tuple[float, ...]:
    """A positive pitch is downwards."""
    if len(value) != 2 or not math.isfinite(sum(value) + pitch):
        return value
    level, yaw = value[0] * math.cos(pitch), value[1]
    return level * math.cos(yaw), level * math.sin(yaw), -value[0] * math.sin(pitch)
