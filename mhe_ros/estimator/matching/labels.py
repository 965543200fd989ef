"""Between a frame's detections and the rows of the map: ids are given here, and counted."""

from __future__ import annotations

import math
from functools import cached_property
from statistics import median

from ..inputs import Frame, LandmarkId, Map, packed
from .landmark_index import LandmarkIndex


class Labels:
    """In `matches`, the detections without an id are numbered from 0."""

    def __init__(self, landmarks: Map) -> None:
        self._landmarks = landmarks
        self.matched = self.unmatched = 0

    @cached_property
    def index(self) -> LandmarkIndex:
        return LandmarkIndex([place[:2] for place in self._landmarks.values()])

    @cached_property
    def rows(self) -> dict[LandmarkId, int]:
        return {name: row for row, name in enumerate(self._landmarks)}

    @cached_property
    def _names(self) -> list[LandmarkId]:
        return list(self._landmarks)

    @cached_property
    def _usual_z(self) -> float | None:
        heights = [place[2] for place in self._landmarks.values() if len(place) > 2]
        return median(heights) if heights else None

    def readings(self, frame: Frame) -> list[tuple[float, float]]:
        """Range and bearing of those without an id. Ranges in space are made planar."""
        pairs = zip(frame.ids, frame.unpacked(), strict=True)
        readings = [(row[2], row[3]) for name, row in pairs if name is None]
        if frame.height is None or self._usual_z is None:
            return readings
        rise = self._usual_z - frame.height
        return [(math.sqrt(max(r * r - rise * rise, 1e-6)), bearing) for r, bearing in readings]

    def sightings(self, frame: Frame, matches: dict[int, int]) -> list[list[float]]:
        return self._label(frame, matches)[1]

    def give(self, frame: Frame, matches: dict[int, int]) -> None:
        """In place of any that the frame was given before."""
        if not (count := frame.ids.count(None)):
            return
        if frame.matches is not None:
            self.matched -= len(frame.matches)
            self.unmatched -= count - len(frame.matches)
        self.matched += len(matches)
        self.unmatched += count - len(matches)
        ids, rows = self._label(frame, matches)
        frame.matches, frame.matched = matches, None
        if ids:
            frame.matched = Frame(
                frame.time, frame.stamp, frame.sensor, ids, packed(rows), frame.mount
            )

    def _label(
        self, frame: Frame, matches: dict[int, int]
    ) -> tuple[list[LandmarkId], list[list[float]]]:
        ids, rows, number = [], [], -1
        for name, row in zip(frame.ids, map(list, frame.unpacked()), strict=True):
            if name is None:
                if (number := number + 1) not in matches:
                    continue
                name = self._names[matches[number]]
                row[0], row[1], *z = self._landmarks[name]
                if z and frame.height is not None:
                    row[-1] = z[0] - frame.height
            ids.append(name)
            rows.append(row)
        return ids, rows
