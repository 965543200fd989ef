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
_FRAME = _PREAMBLE + 8  # where a header's frame id begins, after the stamp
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


class OdometryDecoder:
    """Gives the pose. A robot's frames hardly change, and with them stays the message's layout."""

    def __init__(self) -> None:
        self._encoding, self._named = b"none", b""
        self._names, self._layout = ("", ""), struct.Struct("")

    def __call__(self, data: bytes) -> Transform:
        try:
            if data[:2] != self._encoding or not data.startswith(self._named, _FRAME):
                self._learn(data)
            numbers = self._layout.unpack_from(data, _PREAMBLE)
            return Transform(numbers[0] + 1e-9 * numbers[1], *self._names, numbers[2:])
        except _UNREADABLE:
            raise _no("nav_msgs/Odometry") from None

    def _learn(self, data: bytes) -> None:
        order = _BYTE_ORDERS[data[:2]]
        parent, end = _text(data, _FRAME, order)
        child, end = _text(data, end, order)
        if end > len(data):
            raise ValueError
        self._encoding, self._named = data[:2], data[_FRAME:end]
        self._names = _name(parent), _name(child)
        self._layout = struct.Struct(f"{order}iI{_aligned(end, 8) - _FRAME}x7d")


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
        big, point_step, row_step, size = struct.unpack_from(order + "?3x3I", data, end)
        (points,) = struct.unpack_from(f"{size}s", data, end + 16)
    except _UNREADABLE:
        raise _no("sensor_msgs/PointCloud2") from None
    steps = {"point_step": point_step, "row_step": row_step, "is_bigendian": big}
    return Message(header=header, height=height, width=width, fields=fields, data=points, **steps)


def scan_from(data: bytes) -> Message:
    try:
        order = _BYTE_ORDERS[data[:2]]
        header, end = _header(data, order)
        sweep = struct.unpack_from(order + "7f", data, end := _aligned(end, 4))
        ranges, end = _floats(data, end + 28, order)
        intensities, _ = _floats(data, end, order)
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
                seconds, nanoseconds = struct.unpack_from(order + "iI", data, begin)
                placement = struct.unpack_from(order + "7d", data, end - 56)
                stamp = seconds + 1e-9 * nanoseconds
                transforms.append(Transform(stamp, _name(parent), _name(child), placement))
    except _UNREADABLE:
        raise _no("tf2_msgs/TFMessage") from None
    return transforms


def _no(kind: str) -> MheError:
    return MheError(f"it is no {kind} in CDR")


def _floats(data: bytes, begin: int, order: str) -> tuple[np.ndarray, int]:
    """A sequence, without a copy, and its end."""
    (count,) = struct.unpack_from(order + "I", data, begin)
    numbers = np.frombuffer(data, order + "f4", count, begin + 4)
    return numbers, begin + 4 + numbers.nbytes


def _header(data: bytes, order: str) -> tuple[Message, int]:
    seconds, nanoseconds = struct.unpack_from(order + "iI", data, _PREAMBLE)
    frame, end = _text(data, _FRAME, order)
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
