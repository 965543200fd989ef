"""`PointCloud2`, with its fields in any order and type."""

from __future__ import annotations

import math
import struct
from typing import Any

import numpy as np

from ...errors import MheError
from ...estimator import Sensor
from .sightings import Sightings, check_count, sightings_in

CLOUD = "sensor_msgs/msg/PointCloud2"
CLOUD_POINT = np.dtype([("id", "<i4"), ("range", "<f4"), ("bearing", "<f4")])
CLOUD_FIELDS = (("id", 0, 5), ("range", 4, 7), ("bearing", 8, 7))  # name, offset, datatype
_DATATYPES = dict(enumerate("bBhHiIfdqQ", start=1))


class CloudReader:
    def __init__(self, sensor: Sensor) -> None:
        fields, self._sensor = sensor.fields, sensor.name
        self._names = (fields.id, fields.range or "range", fields.bearing or "bearing")
        self._wanted = [name.lower() for name in (*self._names, "x", "y", "z")]

    def __call__(self, cloud: Any) -> Sightings:
        count = cloud.width * cloud.height
        check_count(count)
        if count == 0:
            return sightings_in(cloud, [], [])
        fields = {field.name.lower(): field for field in cloud.fields if field.name}
        ids, ranges, bearings, xs, ys, zs = [
            _column(cloud, fields[name]) if name in fields else None for name in self._wanted
        ]
        if (self._names[0] and ids is None) or not (ranges or bearings or (xs and ys)):
            raise self._lacking(list(fields))
        nothing = [math.nan] * count
        values: list[tuple[float, ...]] = []
        for index, polar in enumerate(zip(ranges or nothing, bearings or nothing, strict=True)):
            if xs and ys and math.isnan(polar[0]) and math.isnan(polar[1]):
                z = zs[index] if zs and not math.isnan(zs[index]) else 0.0
                values.append((xs[index], ys[index], z))
            else:
                values.append(polar)
        return sightings_in(cloud, ids or [None] * count, values)

    def _lacking(self, fields: list[str]) -> MheError:
        name, distance, bearing = self._names
        needed = f"{name}, and " * bool(name) + f"{distance} or {bearing} or x and y"
        unlabelled = f'. For points without ids, set {self._sensor}.fields.id to ""'
        advice = unlabelled if name and name.lower() not in fields else ""
        listed = ", ".join(fields) or "none"
        return MheError(f"a point needs the fields {needed}; it has: {listed}{advice}")


def _column(cloud: Any, field: Any) -> list:
    """For so few points, NumPy takes longer."""
    if field.datatype not in _DATATYPES:
        raise MheError(f"its field {field.name} has the unknown datatype {field.datatype}")
    form = (">" if cloud.is_bigendian else "<") + _DATATYPES[field.datatype]
    data, step, length = cloud.data, int(cloud.point_step), int(cloud.width * cloud.point_step)
    try:
        if field.offset + struct.calcsize(form) > step:
            raise struct.error
        rows = [field.offset + k * (cloud.row_step or length) for k in range(cloud.height)]
        starts = [start for row in rows for start in range(row, row + length, step)]
        return [struct.unpack_from(form, data, start)[0] for start in starts]
    except (struct.error, TypeError):
        raise MheError("its data is shorter than its sizes and fields say") from None
