"""Poses in the plane, as (x, y, yaw)."""

from __future__ import annotations

import math
from collections.abc import Sequence

Pose = tuple[float, float, float]


def wrap(angle: float) -> float:
    return math.remainder(angle, math.tau)


def compose(a: Sequence[float], b: Sequence[float]) -> Pose:
    """Pose `b`, given in the frame of `a`, in the frame that `a` is given in."""
    cos, sin = math.cos(a[2]), math.sin(a[2])
    return a[0] + cos * b[0] - sin * b[1], a[1] + sin * b[0] + cos * b[1], a[2] + b[2]


def between(a: Sequence[float], b: Sequence[float]) -> Pose:
    """Pose `b` in the frame of `a`."""
    cos, sin = math.cos(a[2]), math.sin(a[2])
    dx, dy = b[0] - a[0], b[1] - a[1]
    return cos * dx + sin * dy, cos * dy - sin * dx, b[2] - a[2]


def invert(pose: Sequence[float]) -> Pose:
    return between(pose, (0.0, 0.0, 0.0))


def along_arc(start: Sequence[float], forward: float, left: float, turn: float) -> Pose:
    """Where a constant twist leads that adds up to these distances and this turn."""
    half = 0.5 * turn
    shrink = math.sin(half) / half if half else 1.0
    cos, sin = shrink * math.cos(start[2] + half), shrink * math.sin(start[2] + half)
    return (
        start[0] + cos * forward - sin * left,
        start[1] + sin * forward + cos * left,
        start[2] + turn,
    )


def arc_between(a: Sequence[float], b: Sequence[float]) -> Pose:
    """The inverse of `along_arc`, by the shorter turn."""
    dx, dy, half = b[0] - a[0], b[1] - a[1], 0.5 * wrap(b[2] - a[2])
    stretch = half / math.sin(half) if half else 1.0
    cos, sin = math.cos(a[2] + half), math.sin(a[2] + half)
    return stretch * (cos * dx + sin * dy), stretch * (cos * dy - sin * dx), 2.0 * half
