"""The messages that keep coming, as bytes: rclpy takes as long to convert one as to send it."""

from __future__ import annotations

import math
import struct
from collections.abc import Mapping, Sequence
from functools import lru_cache

_LITTLE_ENDIAN = b"\0\1\0\0"  # Alignment counts from its end.
_STAMP, _COUNT = struct.Struct("<iI"), struct.Struct("<I")
_POSE = struct.Struct("<2d24x2d")  # x, y; z, qx and qy are zero; qz, qw
_TWIST = struct.Struct("<d32xd")
_COVARIANCE = struct.Struct("<2d24x3d24xd16xd48xd48xd8x2d24xd")
FLAT = 1e-9  # The variance of z, roll and pitch; zero would make the matrix singular.

Matrix = Sequence[Sequence[float]]  # 3 × 3, of x, y and yaw


def pose_with_covariance(
    nanoseconds: int, frame: str, pose: Sequence[float], covariance: Matrix
) -> bytes:
    """A `geometry_msgs/PoseWithCovarianceStamped`."""
    return _start(b"", nanoseconds, frame) + _pose(pose) + _covariance(covariance)


def odometry(
    nanoseconds: int,
    frames: tuple[str, str],
    pose: Sequence[float],
    covariance: Matrix,
    twist: tuple[float, float],
    twist_covariance: Matrix,
) -> bytes:
    """A `nav_msgs/Odometry`; `twist` is the speed and the turn rate."""
    motion = _TWIST.pack(*twist) + _covariance(twist_covariance)
    return _start(b"", nanoseconds, *frames) + _pose(pose) + _covariance(covariance) + motion


def transform(nanoseconds: int, parent: str, child: str, pose: Sequence[float]) -> bytes:
    """A `tf2_msgs/TFMessage` with one transform."""
    return _start(_COUNT.pack(1), nanoseconds, parent, child) + _pose(pose)


def diagnostics(
    nanoseconds: int, level: bytes, texts: tuple[str, str, str], values: Mapping[str, object]
) -> bytes:
    """A `DiagnosticArray` with one status; `texts` are its name, message and hardware id."""
    head = _STAMP.pack(*divmod(nanoseconds, 10**9)) + _text("") + _COUNT.pack(1) + level + bytes(3)
    pairs = [_text(key) + _text(str(value)) for key, value in values.items()]
    return b"".join([_LITTLE_ENDIAN, head, *map(_text, texts), _COUNT.pack(len(pairs)), *pairs])


def _text(text: str) -> bytes:
    """Padded for the next count."""
    data = text.encode(errors="replace")
    return _COUNT.pack(len(data) + 1) + data + bytes(4 - len(data) % 4)


def _start(before: bytes, nanoseconds: int, *frames: str) -> bytes:
    stamped = before + _STAMP.pack(*divmod(nanoseconds, 10**9))
    return _LITTLE_ENDIAN + stamped + _names(len(stamped), frames)


@lru_cache(maxsize=16)
def _names(offset: int, frames: tuple[str, ...]) -> bytes:
    """Padded for the numbers that follow."""
    data = b"".join(map(_text, frames))
    return data + bytes(-(offset + len(data)) % 8)


def _pose(pose: Sequence[float]) -> bytes:
    return _POSE.pack(pose[0], pose[1], math.sin(0.5 * pose[2]), math.cos(0.5 * pose[2]))


def _covariance(rows: Matrix) -> bytes:
    return _COVARIANCE.pack(*rows[0], *rows[1], FLAT, FLAT, FLAT, *rows[2])
