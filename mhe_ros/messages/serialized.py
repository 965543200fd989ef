"""The few fields that matter of the busiest messages; to build them whole costs far more."""

from __future__ import annotations

import struct
from collections.abc import Container, Iterator
from contextlib import contextmanager
from functools import lru_cache
from types import SimpleNamespace as Message

from ..errors import MheError
from .transforms import Transform, frame_name

_PREAMBLE = 4  # bytes that name the encoding; alignment counts from their end
_BYTE_ORDERS = {b"\0\0": ">", b"\0\1": "<"}  # plain CDR, which every ROS 2 middleware uses


def odometry_from(data: bytes) -> Message:
    """With the fields `header`, `child_frame_id` and `pose.pose`."""
    with _reading(data, "nav_msgs/Odometry") as order:
        header, end = _header(data, order)
        child, end = _text(data, end, order)
        x, y, z, qx, qy, qz, qw = struct.unpack_from(order + "7d", data, _aligned(end, 8))
    pose = Message(position=Message(x=x, y=y, z=z), orientation=Message(x=qx, y=qy, z=qz, w=qw))
    return Message(header=header, child_frame_id=_name(child), pose=Message(pose=pose))


def imu_from(data: bytes) -> Message:
    """Without the orientation, and with one entry of the angular velocity's covariance."""
    with _reading(data, "sensor_msgs/Imu") as order:
        header, end = _header(data, order)
        *w, variance, x, y, z = struct.unpack_from(order + "104x4d64x3d", data, _aligned(end, 8))
    return Message(
        header=header,
        angular_velocity=Message(x=w[0], y=w[1], z=w[2]),
        angular_velocity_covariance=(variance,),
        linear_acceleration=Message(x=x, y=y, z=z),
    )


def transforms_from(data: bytes, children: Container[str] | None = None) -> list[Transform]:
    """Those of a `TFMessage` that lead to `children`, or all."""
    transforms = []
    with _reading(data, "tf2_msgs/TFMessage") as order:
        end = _PREAMBLE + 4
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
    return transforms


@contextmanager
def _reading(data: bytes, kind: str) -> Iterator[str]:
    try:
        yield _BYTE_ORDERS[data[:2]]
    except (KeyError, struct.error):
        raise MheError(f"it is no {kind} in CDR") from None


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
    return frame_name(text.rstrip(b"\0").decode(errors="replace"))


def _aligned(offset: int, size: int) -> int:
    return offset + (_PREAMBLE - offset) % size
