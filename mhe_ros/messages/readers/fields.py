"""Any message, by the paths in `sensor.fields`."""

from __future__ import annotations

import math
from numbers import Real
from typing import Any

from ...errors import MheError
from ...estimator import Sensor
from ..paths import FieldError, Path, ShortListError, fields_of, is_list
from .sightings import Sightings, check_count, frame_of, sightings_in


class FieldReader:
    """The observations are a list of items, or lists side by side, or the message itself."""

    def __init__(self, sensor: Sensor) -> None:
        fields = sensor.fields
        given = {name: getattr(fields, name) for name in ("range", "bearing", "position")}
        if not any(given.values()):
            given = {"range": "range", "bearing": "bearing"}

        def path(name: str, text: str) -> Path:
            return Path(text.strip(), f"{sensor.name}.fields.{name}")

        self._items = path("items", fields.items)
        self._ids = [path("id", text) for text in fields.id.split("|") if text.strip()]
        self._measured = {name: path(name, text) for name, text in given.items() if text}

    def __call__(self, message: Any) -> Sightings:
        items = self.items(message)
        if not items:
            return sightings_in(message, [], [])
        values: list[tuple[float, ...]]
        if path := self._measured.get("position"):
            values = [_point(path, value) for value in _column(path, message, items)]
        else:
            ranges, bearings = (self._numbers(n, message, items) for n in ("range", "bearing"))
            count = len(ranges if bearings is None else bearings)
            nothing = [math.nan] * count
            values = list(zip(_of_length(count, ranges, nothing), bearings or nothing, strict=True))
        check_count(len(values))
        # Some detectors fill in only their items' headers.
        headed = items[0] if frame_of(items[0]) and not frame_of(message) else message
        return sightings_in(headed, self._names(message, items, len(values)), values)

    def items(self, message: Any) -> list:
        items = self._items(message)
        items = list(items) if is_list(items) else [items]
        check_count(len(items))
        return items

    def _names(self, message: Any, items: list, count: int) -> list:
        """From the first of the paths that has something."""
        names: list = [None] * count
        for path in self._ids:
            found = _column(path, message, items, optional=len(self._ids) > 1)
            for index, name in enumerate(_of_length(count, found, names)):
                if not isinstance(name, (Real, str, type(None))):
                    raise _wrong_kind(path, name, "a number or text")
                if names[index] is None and name != "":
                    names[index] = name
        return names

    def _numbers(self, name: str, message: Any, items: list) -> Any:
        if not (path := self._measured.get(name)):
            return None
        values = _column(path, message, items)
        for value in values:
            if not isinstance(value, Real):
                raise _wrong_kind(path, value, "a number")
        return [float(value) for value in values]


def _column(path: Path, message: Any, items: list, optional: bool = False) -> list:
    """A path that is none of the items' may be that of a list beside them."""
    if items[0] is message or not path.starts_at(items[0]) and path.starts_at(message):
        values = path(message)
        return list(values) if is_list(values) else [values] * len(items)
    column = []
    for item in items:
        try:
            column.append(path(item))
        except ShortListError:
            if not optional:
                raise
            column.append(None)
    return column


def _of_length(count: int, column: list | None, otherwise: list) -> list:
    if column is not None and len(column) != count:
        raise MheError(f"its lists are of unequal length, {len(column)} and {count}")
    return otherwise if column is None else column


def _point(path: Path, point: Any) -> tuple[float, ...]:
    coordinates = getattr(point, "x", None), getattr(point, "y", None), getattr(point, "z", 0)
    if not all(isinstance(value, Real) for value in coordinates):
        raise _wrong_kind(path, point, "a point with x and y")
    return tuple(map(float, coordinates))  # type: ignore[arg-type]


def _wrong_kind(path: Path, value: Any, wanted: str) -> FieldError:
    inside = f"; it has: {', '.join(fields_of(value))}" if fields_of(value) else ""
    if is_list(value):
        inside = f"; for the first of that list, write {path.text}.0"
    return FieldError(f"{path.parameter} is {path.text}, which is not {wanted}{inside}")
