"""The few fields that matter of the busiest messages; to build them whole costs far more."""

from __future__ import annotations

import struct
from collections.abc import Container
from functools import lru_cache
from types import SimpleNamespace as Message

import numpy as np

from ..errors import MheError
from .transforms import Transform, frame_name

_PREAMBLE = 4  # bytes that name the encoding; alignment counts from their end
_BYTE_ORDERS = {b"\0\0": ">", b"\0\1": "<"}  # plain CDR, which every ROS 2 middleware uses
_UNREADABLE = KeyError, ValueError, struct.error
_SWEEP = [
    "angle_min",
    "angle_max",
    "angle_increment",
    "time_increment",
    "scan_time",
    "range_min",
    "range_max",
]


def odometry_from(data: bytes) -> Transform:
    """Of its pose: the message starts just as a `TransformStamped` does."""
    try:
        order = _BYTE_ORDERS[data[:2]]
        parent, end = _text(data, _PREAMBLE + 8, order)
        child, end = _text(data, end, order)
        return _transform(data, order, _PREAMBLE, (parent, child), _aligned(end, 8))
    except _UNREADABLE:
        raise _no("nav_msgs/Odometry") from None


def imu_from(data: bytes) -> Message:
    """Without the orientation, and with one entry of the angular velocity's covariance."""
    try:
        order = _BYTE_ORDERS[data[:2]]
        header, end = _header(data, order)
        *w, variance, x, y, z = struct.unpack_from(order + "104x4d64x3d", data, _aligned(end, 8))
    except _UNREADABLE:
        raise _no("sensor_msgs/Imu") from None
    return Message(
        header=header,
        angular_velocity=Message(x=w[0], y=w[1], z=w[2]),
        angular_velocity_covariance=(variance,),
        linear_acceleration=Message(x=x, y=y, z=z),
    )


def cloud_from(data: bytes) -> Message:
    try:
        order = _BYTE_ORDERS[data[:2]]
        header, end = _header(data, order)
        height, width, count = struct.unpack_from(order + "3I", data, end := _aligned(end, 4))
        fields, end = [], end + 12
        for _ in range(count):
            name, end = _text(data, end, order)
            offset, datatype, _ = struct.unpack_from(order + "IB3xI", data, end := _aligned(end, 4))
            fields.append(Message(name=_decoded(name), offset=offset, datatype=datatype))
            end += 12
        big, point_step, row_step = struct.unpack_from(order + "?3x2I", data, end)
        points, _ = _numbers(data, end + 12, order, "u1")
    except _UNREADABLE:
        raise _no("sensor_msgs/PointCloud2") from None
    steps = {"point_step": point_step, "row_step": row_step, "is_bigendian": big}
    return Message(header=header, height=height, width=width, fields=fields, data=points, **steps)


def scan_from(data: bytes) -> Message:
    try:
        order = _BYTE_ORDERS[data[:2]]
        header, end = _header(data, order)
        sweep = struct.unpack_from(order + "7f", data, end := _aligned(end, 4))
        ranges, end = _numbers(data, end + 28, order, "f4")
        intensities, _ = _numbers(data, end, order, "f4")
    except _UNREADABLE:
        raise _no("sensor_msgs/LaserScan") from None
    settings = dict(zip(_SWEEP, sweep, strict=True))
    return Message(header=header, ranges=ranges, intensities=intensities, **settings)


def transforms_from(data: bytes, children: Container[str] | None = None) -> list[Transform]:
    """Those of a `TFMessage` that lead to `children`, or all."""
    transforms, end = [], _PREAMBLE + 4
    try:
        order = _BYTE_ORDERS[data[:2]]
        for _ in range(struct.unpack_from(order + "I", data, _PREAMBLE)[0]):
            begin = end
            parent, end = _text(data, begin + 8, order)
            child, end = _text(data, end, order)
            end = _aligned(end, 8) + 56
            if children is None or _name(child) in children:
                transforms.append(_transform(data, order, begin, (parent, child), end - 56))
    except _UNREADABLE:
        raise _no("tf2_msgs/TFMessage") from None
    return transforms


def _no(kind: str) -> MheError:
    return MheError(f"it is no {kind} in CDR")


def _transform(
    data: bytes, order: str, stamp_at: int, names: tuple[bytes, bytes], placement_at: int
) -> Transform:
    seconds, nanoseconds = struct.unpack_from(order + "iI", data, stamp_at)
    placement = struct.unpack_from(order + "7d", data, placement_at)
    return Transform(seconds + 1e-9 * nanoseconds, _name(names[0]), _name(names[1]), placement)


def _numbers(data: bytes, begin: int, order: str, kind: str) -> tuple[np.ndarray, int]:
    """A sequence, without a copy, and its end."""
    (count,) = struct.unpack_from(order + "I", data, begin)
    numbers = np.frombuffer(data, order + kind, count, begin + 4)
    return numbers, begin + 4 + numbers.nbytes


def _header(data: bytes, order: str) -> tuple[Message, int]:
    seconds, nanoseconds = struct.unpack_from(order + "iI", data, _PREAMBLE)
    frame, end = _text(data, _PREAMBLE + 8, order)
    return Message(stamp=Message(sec=seconds, nanosec=nanoseconds), frame_id=_name(frame)), end


def _text(data: bytes, after: int, order: str) -> tuple[bytes, int]:
    begin = _aligned(after, 4) + 4
    end = begin + struct.unpack_from(order + "I", data, begin - 4)[0]
    return data[begin:end], end


@lru_cache(maxsize=1024)
def _name(text: bytes) -> str:
    return frame_name(_decoded(text))


def _decoded(text: bytes) -> str:
    return text.rstrip(b"\0").decode(errors="replace")


def _aligned(offset: int, size: int) -> int:
    return offset + (_PREAMBLE - offset) % size
