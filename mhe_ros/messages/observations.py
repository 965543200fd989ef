"""Reads (id, range, bearing) from a point cloud, or from any message by its field names."""

from __future__ import annotations

import math
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np

from ..errors import MheError
from ..estimator import Sensor
from ..estimator.inputs.frames import Observation
from ..parameters.limits import MAX_POINTS
from .paths import FieldError, Path, fields_of, is_list
from .transforms import Mount

CLOUD = "sensor_msgs/msg/PointCloud2"
CLOUD_POINT = np.dtype([("id", "<i4"), ("range", "<f4"), ("bearing", "<f4")])
CLOUD_FIELDS = (("id", 0, 5), ("range", 4, 7), ("bearing", 8, 7))  # name, offset, datatype
_DATATYPES = dict(enumerate(("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8", "i8", "u8"), start=1))

Reader = Callable[[Any, Mount], list[Observation]]


def type_name(text: str) -> str:
    """`package/Type` as `package/msg/Type`."""
    parts = text.strip().strip("/").split("/")
    return "/".join((parts[0], "msg", parts[-1])) if len(parts) == 2 else "/".join(parts)


def reader_for(sensor: Sensor) -> Reader:
    return CloudReader(sensor) if type_name(sensor.type) == CLOUD else FieldReader(sensor)


def _check_count(count: int) -> None:
    if count > MAX_POINTS:
        raise MheError(f"it has {count} points; the limit is {MAX_POINTS}")


class CloudReader:
    def __init__(self, sensor: Sensor) -> None:
        fields = sensor.fields
        self._names = (fields.id or "id", fields.range or "range", fields.bearing or "bearing")

    def __call__(self, cloud: Any, mount: Mount) -> list[Observation]:
        count = cloud.width * cloud.height
        _check_count(count)
        if count == 0:
            return []
        fields = {field.name.lower(): field for field in cloud.fields}
        ids, ranges, bearings, xs, ys, zs = (
            _column(cloud, fields.get(name.lower())) for name in (*self._names, "x", "y", "z")
        )
        if ids is None or not (ranges or bearings or (xs and ys)):
            raise MheError(
                "a point needs the fields {}, and {} or {} or x and y".format(*self._names)
                + f"; it has: {', '.join(fields) or 'none'}"
            )
        nothing, observations = [math.nan] * count, []
        for index, name in enumerate(ids):
            distance, bearing = (ranges or nothing)[index], (bearings or nothing)[index]
            bearing *= mount.handedness
            if xs and ys and math.isnan(distance) and math.isnan(bearing):
                z = zs[index] if zs and not math.isnan(zs[index]) else 0.0
                distance, bearing = mount.range_and_bearing(xs[index], ys[index], z)
            observations.append((name, distance, bearing))
        return observations


def _column(cloud: Any, field: Any) -> list | None:
    if field is None:
        return None
    if field.datatype not in _DATATYPES:
        raise MheError(f"its field {field.name} has the unknown datatype {field.datatype}")
    kind = np.dtype((">" if cloud.is_bigendian else "<") + _DATATYPES[field.datatype])
    strides = (cloud.row_step or cloud.width * cloud.point_step, cloud.point_step)
    try:
        if field.offset + kind.itemsize > cloud.point_step:
            raise ValueError
        values = np.ndarray((cloud.height, cloud.width), kind, cloud.data, field.offset, strides)
    except (ValueError, TypeError):
        raise MheError("its data is shorter than its sizes and fields say") from None
    return values.ravel().tolist()


class FieldReader:
    def __init__(self, sensor: Sensor) -> None:
        fields = sensor.fields
        given = {name: getattr(fields, name) for name in ("range", "bearing", "position")}
        if not any(given.values()):
            given = {"range": "range", "bearing": "bearing"}

        def path(name: str, text: str) -> Path:
            return Path(text, f"{sensor.name}.fields.{name}")

        self.items, self.id = path("items", fields.items), path("id", fields.id)
        self.measured = {name: path(name, text) for name, text in given.items() if text}

    def __call__(self, message: Any, mount: Mount) -> list[Observation]:
        items = self.items(message)
        items = items if is_list(items) else [items]
        _check_count(len(items))
        return [(self._id(item), *self._measure(item, mount)) for item in items]

    def _id(self, item: Any) -> Any:
        value = self.id(item)
        if not isinstance(value, (Real, str)):
            raise _wrong_kind(self.id, value, "a number or text")
        return value

    def _measure(self, item: Any, mount: Mount) -> tuple[float, float]:
        if path := self.measured.get("position"):
            point = path(item)
            coordinates = (
                getattr(point, "x", None),
                getattr(point, "y", None),
                getattr(point, "z", 0),
            )
            if not all(isinstance(value, Real) for value in coordinates):
                raise _wrong_kind(path, point, "a point with x and y")
            return mount.range_and_bearing(*map(float, coordinates))  # type: ignore[arg-type]
        return self._number("range", item), mount.handedness * self._number("bearing", item)

    def _number(self, name: str, item: Any) -> float:
        path = self.measured.get(name)
        value = path(item) if path else math.nan
        if path and not isinstance(value, Real):
            raise _wrong_kind(path, value, "a number")
        return float(value)


def _wrong_kind(path: Path, value: Any, wanted: str) -> FieldError:
    inside = f"; it has: {', '.join(fields_of(value))}" if fields_of(value) else ""
    return FieldError(f"{path.parameter} is {path.text}, which is not {wanted}{inside}")
