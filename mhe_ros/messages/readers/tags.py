"""Detectors that publish each tag as a transform from the camera's frame."""

from __future__ import annotations

import re
from collections.abc import Container

from ...estimator import Fields, Sensor
from ..robot_frames import RobotFrames
from ..transforms import Transform
from .sightings import Sightings

# Such as tag36h11:7, tagStandard41h12:7, 36h11:7, tag_7, fiducial_7 and aruco_marker_7.
_USUAL = r"(?:.*/)?(?:\w*\d+h\d+[:_]|(?:\w+_)?(?:(?:april)?tag|marker|aruco|fiducial)[:_]?)(\d+)"


class TagReader:
    """`sensor.fields.id` may give the frames' names, with * for the id."""

    def __init__(self, sensor: Sensor, on_map: Container, frames: RobotFrames) -> None:
        given, self._frames = sensor.fields.id, frames
        usual = given in ("", Fields().id)
        self._pattern = re.compile(_USUAL if usual else re.escape(given).replace(r"\*", "(.+)"))
        self._on_map, self._labelled = on_map if usual else (), bool(given)

    def __call__(self, transforms: list[Transform]) -> list[Sightings]:
        """One for each camera and stamp."""
        groups: dict[tuple[str, float], tuple[list, list]] = {}
        for stamp, parent, child, placement in transforms:
            name = self._id(child)
            # A tag's place on the map is no sighting of it.
            if name is not None and parent not in (self._frames.map, self._frames.odom):
                ids, points = groups.setdefault((parent, stamp), ([], []))
                ids.append(name if self._labelled else None)
                points.append(placement[:3])
        return [Sightings(*key, *group) for key, group in groups.items()]

    def _id(self, frame: str) -> str | None:
        if frame in self._on_map:
            return frame
        match = self._pattern.fullmatch(frame)
        return match[match.lastindex or 0] if match else None
