"""Checks observations against the map and against each other, and packs them into frames."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice, starmap
from struct import Struct
from typing import Any

import numpy as np

from ...errors import MheError
from ...geometry import Pose
from ...models.robot import Sighting
from ...parameters.limits import MAX_BEARING, MAX_COORDINATE, MAX_LANDMARKS, MAX_POINTS, MAX_RANGE

LandmarkId = int | str
Observation = tuple[Any, float | None, float | None]  # id, range, bearing
Map = dict[LandmarkId, tuple[float, ...]]  # x, y and, if it is known, z
# Of a message: ids, packed rows, their places in it, and what marks a repeat of them.
_Kept = tuple[list[Any], list[bytes], Sequence[int], Collection]
_NOWHERE = (math.nan, math.nan)
_REMEMBERED_STAMPS, _FORGOTTEN_AT_ONCE = 1024, 64
_WIDTH = len(Sighting._fields)
_ROW = Struct(f"{_WIDTH}d")  # For so few numbers, NumPy takes far longer.
_PACK_ROW = _ROW.pack
_NO_BEARING_WITHIN = 1e-3  # m
_SHORTEST_RANGE = -1.0  # m; noise takes a short range below zero


@dataclass(slots=True)
class Frame:
    """What one sensor saw at one time."""

    time: float  # on the motion input's clock: the stamp less the delay known on arrival
    stamp: float
    sensor: int
    ids: list[Any]  # each a `LandmarkId`, or None for a detection without one
    rows: list[bytes]  # each a packed `Sighting`; without an id, the landmark is at NaN
    mount: Pose | None = None  # if it is the frame's own
    lags: list[float] | None = None  # of each sighting after the stamp, until they are taken out
    flattened_from: float | None = None  # the sensor's height, if ranges pass for planar unasked
    height: float | None = None  # of the sensor, if ranges are distances in space
    matched: Frame | None = None  # what has or was given an id, if some detections had none
    matches: dict[int, int] | None = None  # the nth without an id → its row of the map

    @property
    def labelled(self) -> Frame | None:
        """The frame as a horizon takes it, with an id for every sighting."""
        return self.matched if None in self.ids else self

    def sighting(self, index: int) -> tuple[float, ...]:
        return _ROW.unpack(self.rows[index])

    def unpacked(self) -> list[tuple[float, ...]]:
        return list(map(_ROW.unpack, self.rows))


def packed(sightings: Iterable[Sequence[float]]) -> list[bytes]:
    """As the rows of a frame."""
    return list(starmap(_PACK_ROW, sightings))


def sightings_of(frames: Iterable[Frame]) -> np.ndarray:
    rows = bytearray().join([row for frame in frames for row in frame.rows])
    return np.frombuffer(rows).reshape(-1, _WIDTH)


def landmark_id(value: Any) -> LandmarkId:
    """7, 7.0 and "7" are one landmark."""
    try:
        return int(value) if isinstance(value, str) or value == int(value) else str(value)
    except (ValueError, TypeError, OverflowError):
        pass
    try:
        return int(float(value)) if float(value).is_integer() else str(value).strip()
    except (ValueError, TypeError):
        return str(value).strip()


def checked_map(landmarks: Mapping[Any, Sequence[float]]) -> Map:
    if not 1 <= len(landmarks) <= MAX_LANDMARKS:
        raise MheError(f"the map has {len(landmarks)} landmarks; allowed: 1 to {MAX_LANDMARKS}")
    result: Map = {}
    for name, position in landmarks.items():
        if len(position) not in (2, 3) or not all(
            abs(value) <= MAX_COORDINATE for value in position
        ):
            raise MheError(
                f"landmark {name} is at {position}; allowed: x, y[, z] within ±{MAX_COORDINATE:g}"
            )
        point = tuple(map(float, position))
        if result.setdefault(landmark_id(name), point) != point:
            raise MheError(f"landmark {name} is on the map twice, at different positions")
    return result


class FramePacker:
    def __init__(self, landmarks: Map, dropped: Counter) -> None:
        self._landmarks, self._dropped = landmarks, dropped
        self._points = {name: place[:2] for name, place in landmarks.items()}
        self.seen: dict[tuple[int, int], Collection] = {}

    def pack(
        self,
        stamp: float,
        sensor: int,
        observations: Sequence[Observation],
        height: float | None,
        times: Sequence[float] | None,
    ) -> Frame | None:
        """With the sensor's `height`, ranges are distances in space."""
        if len(observations) > MAX_POINTS:
            self._dropped[f"message with more than {MAX_POINTS} points"] += 1
            return None
        moment = sensor, round(stamp * 1e5)
        earlier = self.seen.get(moment, ())
        plain = None if earlier or height is not None else self._if_plain(observations)
        ids, rows, kept, keys = plain or self._sifted(observations, height, set(earlier))
        if not rows:
            return None
        self.seen[moment] = keys
        if len(self.seen) > _REMEMBERED_STAMPS + _FORGOTTEN_AT_ONCE:
            for oldest in list(islice(self.seen, _FORGOTTEN_AT_ONCE)):
                del self.seen[oldest]
        frame = Frame(stamp, stamp, sensor, ids, rows)
        frame.height = height
        if times is not None:
            frame.stamp = float(sum(times[index] - stamp for index in kept)) / len(kept) + stamp
            frame.lags = [float(times[index]) - frame.stamp for index in kept]
        return frame

    def _if_plain(self, observations: Sequence[Any]) -> _Kept | None:
        """The usual message, quickly: distinct ids of the map, each with a range and a bearing."""
        points, rows = self._points, {}
        try:
            for name, distance, bearing in observations:
                x, y = points[name]
                if not (
                    _NO_BEARING_WITHIN <= distance <= MAX_RANGE and abs(bearing) <= MAX_BEARING
                ):
                    return None
                rows[name] = _PACK_ROW(x, y, distance, bearing, 1.0, 1.0, 0.0)
        except (KeyError, TypeError):
            return None
        ids, count = [*rows], len(observations)
        return (ids, [*rows.values()], range(count), ids) if len(ids) == count else None

    def _sifted(
        self, observations: Sequence[Observation], height: float | None, earlier: Collection
    ) -> _Kept:
        landmarks, dropped, ids, rows, kept = self._landmarks, self._dropped, [], [], []
        anonymous = set()  # known by their readings, for want of an id
        for index, (name, distance, bearing) in enumerate(observations):
            if name is None:
                position: tuple[float, ...] | None = _NOWHERE
            else:
                position = landmarks.get(name) or landmarks.get(name := landmark_id(name))
            if position is None:
                dropped["id not on the map"] += 1
                continue
            rise = 0.0 if height is None or len(position) < 3 else position[2] - height
            if (
                distance is not None
                and bearing is not None
                and _NO_BEARING_WITHIN <= distance <= MAX_RANGE
                and -MAX_BEARING <= bearing <= MAX_BEARING
            ):
                row = (position[0], position[1], distance, bearing, 1.0, 1.0, rise)
            elif name is None:
                dropped["detection without an id that lacks a range or a bearing"] += 1
                continue
            elif measured := self._salvage(distance, bearing):
                row = (position[0], position[1], *measured, rise)
            else:
                continue
            if name is None:
                again = (reading := (distance, bearing)) in earlier or reading in anonymous
                anonymous.add(reading)
            else:  # One id twice in a message is kept: one of the two may be right.
                again = name in earlier or (name in ids and row in rows)
            if again:
                dropped["duplicate observation"] += 1
            else:
                ids.append(name)
                rows.append(row)
                kept.append(index)
        return ids, packed(rows), kept, {*earlier, *ids, *anonymous}

    def _salvage(
        self, distance: float | None, bearing: float | None
    ) -> tuple[float, float, float, float] | None:
        """What is usable of an observation that lacks a good range or a good bearing."""
        distance = self._checked(distance, _SHORTEST_RANGE, MAX_RANGE, "impossible range")
        bearing = self._checked(bearing, -MAX_BEARING, MAX_BEARING, "impossible bearing")
        if distance is not None and abs(distance) < _NO_BEARING_WITHIN:
            bearing = None
        if distance is None and bearing is None:
            self._dropped["observation with no range or bearing"] += 1
            return None
        return distance or 0.0, bearing or 0.0, distance is not None, bearing is not None

    def _checked(self, value: float | None, low: float, high: float, reason: str) -> float | None:
        if value is None or low <= value <= high:
            return value
        if not math.isnan(value):
            self._dropped[reason] += 1
        return None
