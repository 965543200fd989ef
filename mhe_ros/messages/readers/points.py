"""Messages whose points usually have no ids: `LaserScan`, `PointCloud` and `PoseArray`."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import MheError
from ...estimator import Fields, Sensor
from ..paths import FieldError
from ..scans import ScanDetector
from .fields import FieldReader
from .sightings import Sightings, check_count, sightings_in

POINT_CLOUD = "sensor_msgs/msg/PointCloud"
POSE_ARRAY = "geometry_msgs/msg/PoseArray"


class ScanReader:
    def __init__(self, sensor: Sensor) -> None:
        self._detect = ScanDetector(sensor.scan)

    def __call__(self, scan: Any) -> Sightings:
        ranges, bearings, offsets = self._detect(scan)
        check_count(len(ranges))
        # As points, so that a scanner that is tilted or upside down comes out right.
        xs, ys = (ranges * np.cos(bearings)).tolist(), (ranges * np.sin(bearings)).tolist()
        points = [(x, y, 0.0) for x, y in zip(xs, ys, strict=True)]
        seen = sightings_in(scan, [None] * len(points), points)
        return seen._replace(cartesian=False, offsets=offsets.tolist() if offsets.any() else None)


class PointCloudReader:
    """The ids, if it has any, are a channel."""

    def __init__(self, sensor: Sensor) -> None:
        self._sensor, self._channel = sensor.name, sensor.fields.id.lower()

    def __call__(self, cloud: Any) -> Sightings:
        check_count(len(cloud.points))
        points = [(float(point.x), float(point.y), float(point.z)) for point in cloud.points]
        channels = {channel.name.lower(): channel.values for channel in cloud.channels}
        ids: list = [None] * len(points)
        if self._channel and self._channel in channels:
            ids = list(map(float, channels[self._channel]))
        elif points and self._channel not in ("", Fields().id):
            error = FieldError if any(channels) else MheError
            listed = ", ".join(channels) or "none"
            raise error(f"{self._sensor}.fields.id is {self._channel}; its channels are: {listed}")
        if len(ids) != len(points):
            raise MheError(f"it has {len(points)} points, but {len(ids)} ids")
        return sightings_in(cloud, ids, points)


def pose_reader(sensor: Sensor) -> FieldReader:
    """Unless the settings say more, as they must where a driver hides ids in a coordinate."""
    fields = sensor.fields
    if not (fields.position or fields.range or fields.bearing):
        fields = replace(fields, items="poses", position="position")
    if fields.id == Fields().id:
        fields = replace(fields, id="")
    return FieldReader(replace(sensor, fields=fields))
