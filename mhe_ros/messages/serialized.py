"""The pose of a serialized `nav_msgs/Odometry`; to build the whole message costs far more."""

from __future__ import annotations

import struct
from types import SimpleNamespace as Message

from ..errors import MheError

_PREAMBLE = 4  # bytes that name the encoding; alignment counts from their end
_BYTE_ORDERS = {b"\0\0": ">", b"\0\1": "<"}  # plain CDR, which every ROS 2 middleware uses


def odometry_from(data: bytes) -> Message:
    """With the fields `header`, `child_frame_id` and `pose.pose`."""
    try:
        order = _BYTE_ORDERS[data[:2]]
        seconds, nanoseconds = struct.unpack_from(order + "iI", data, _PREAMBLE)
        frame, end = _text(data, _PREAMBLE + 8, order)
        child, end = _text(data, _aligned(end, 4), order)
        x, y, z, qx, qy, qz, qw = struct.unpack_from(order + "7d", data, _aligned(end, 8))
    except (KeyError, struct.error):
        raise MheError("it is no nav_msgs/Odometry in CDR") from None
    pose = Message(position=Message(x=x, y=y, z=z), orientation=Message(x=qx, y=qy, z=qz, w=qw))
    header = Message(stamp=Message(sec=seconds, nanosec=nanoseconds), frame_id=frame)
    return Message(header=header, child_frame_id=child, pose=Message(pose=pose))


def _text(data: bytes, begin: int, order: str) -> tuple[str, int]:
    end = begin + 4 + struct.unpack_from(order + "I", data, begin)[0]
    return data[begin + 4 : end].rstrip(b"\0").decode(errors="replace"), end


def _aligned(offset: int, size: int) -> int:
    return offset + (_PREAMBLE - offset) % size
