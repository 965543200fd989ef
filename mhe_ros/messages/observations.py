"""Chooses the reader for a sensor's message type."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ..errors import MheError
from ..estimator import Sensor
from .paths import FieldError
from .readers.clouds import CLOUD, CLOUD_FIELDS, CLOUD_POINT, CloudReader
from .readers.fields import FieldReader
from .readers.mrpt import MRPT, MrptReader
from .readers.points import POINT_CLOUD, POSE_ARRAY, PointCloudReader, ScanReader, pose_reader
from .readers.sightings import Sightings
from .scans import SCAN
from .subscriptions import reads_tags
from .type_names import TF, type_name

__all__ = ["CLOUD", "CLOUD_FIELDS", "CLOUD_POINT", "check_fields", "reader_for", "type_name"]

Reader = Callable[[Any], Sightings]
_READERS: dict[str, Callable[[Sensor], Reader]] = {
    CLOUD: CloudReader,
    POINT_CLOUD: PointCloudReader,
    POSE_ARRAY: pose_reader,
    SCAN: ScanReader,
    **dict.fromkeys(MRPT, MrptReader),
}
_ONLY_PIXELS = "apriltag_msgs/msg/AprilTagDetectionArray"


def reader_for(sensor: Sensor) -> Reader:
    if type_name(sensor.type) == _ONLY_PIXELS:
        raise FieldError(
            f"{sensor.name}.type is {sensor.type}, which has only pixels; the tags' poses are on "
            f"TF, so set {sensor.name}.type to {TF} and {sensor.name}.topic to /tf"
        )
    return _READERS.get(type_name(sensor.type), FieldReader)(sensor)


def check_fields(sensor: Sensor, example: Any) -> None:
    """Raises `FieldError` if the settings do not fit the message's type."""
    try:
        if not reads_tags(sensor):
            reader_for(sensor)(example)
    except FieldError:
        raise
    except MheError:
        pass  # The example's contents are at fault, not the settings.
