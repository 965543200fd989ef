"""A pose and its uncertainty, in plain floats: at this size NumPy's calls cost the most."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from .landmark_index import Neighbour

Spread = tuple[float, float, float, float, float, float]  # a covariance: xx, xy, xθ, yy, yθ, θθ


class Detection(NamedTuple):
    range: float
    bearing: float
    range_variance: float
    bearing_variance: float


def spread_of(covariance: Sequence[Sequence[float]]) -> Spread:
    (xx, xy, xt), (_, yy, yt), (_, _, tt) = covariance
    return float(xx), float(xy), float(xt), float(yy), float(yt), float(tt)


def determinant(spread: Sequence[float]) -> float:
    xx, xy, xt, yy, yt, tt = spread
    value = xx * (yy * tt - yt * yt) - xy * (xy * tt - yt * xt) + xt * (xy * yt - yy * xt)
    return value if value > 1e-100 else 1e-100


def squared_sigmas(a: Sequence[float], b: Sequence[float], spread: Sequence[float]) -> float:
    """Between two poses."""
    xx, xy, xt, yy, yt, tt = spread
    x, y, t = a[0] - b[0], a[1] - b[1], math.remainder(a[2] - b[2], math.tau)
    squares = (
        x * x * (yy * tt - yt * yt) + y * y * (xx * tt - xt * xt) + t * t * (xx * yy - xy * xy)
    )
    mixed = x * y * (xt * yt - xy * tt) + x * t * (xy * yt - xt * yy) + y * t * (xy * xt - xx * yt)
    return (squares + 2 * mixed) / determinant(spread)


def update(
    pose: Sequence[float],
    spread: Spread,
    seen: Detection,
    landmark: Neighbour,
    dx: float,
    dy: float,
) -> tuple[float, float, Sequence[float], Spread] | None:
    """With the slopes of the ray (dx, dy): the misfit, det S, and the new pose and spread."""
    (x, y, yaw), (xx, xy, xt, yy, yt, tt) = pose, spread
    _, landmark_x, landmark_y, variance = landmark
    squared = dx * dx + dy * dy
    if squared < 1e-12:
        return None
    distance, off_x, off_y = math.sqrt(squared), x + dx - landmark_x, y + dy - landmark_y

    # The range first. Its slope is (hx, hy, 0), and (px, py, pt) is the covariance times that.
    hx, hy = -dx / distance, -dy / distance
    range_error = seen.range - distance - hx * off_x - hy * off_y
    px, py, pt = xx * hx + xy * hy, xy * hx + yy * hy, xt * hx + yt * hy
    range_variance = abs(hx * px + hy * py) + seen.range_variance + variance
    kx, ky, kt = px / range_variance, py / range_variance, pt / range_variance
    xx, xy, xt = xx - kx * px, xy - kx * py, xt - kx * pt
    yy, yt, tt = yy - ky * py, yt - ky * pt, tt - kt * pt
    step_x, step_y, yaw = kx * range_error, ky * range_error, yaw + kt * range_error

    # Then the bearing, whose slope is (hx, hy, -1).
    hx, hy = dy / squared, -dx / squared
    bearing_error = math.remainder(seen.bearing + yaw - math.atan2(dy, dx), math.tau)
    bearing_error -= hx * (off_x + step_x) + hy * (off_y + step_y)
    px, py, pt = xx * hx + xy * hy - xt, xy * hx + yy * hy - yt, xt * hx + yt * hy - tt
    bearing_variance = abs(hx * px + hy * py - pt) + seen.bearing_variance + variance / squared
    kx, ky, kt = px / bearing_variance, py / bearing_variance, pt / bearing_variance
    return (
        range_error * range_error / range_variance
        + bearing_error * bearing_error / bearing_variance,
        range_variance * bearing_variance,
        (
            x + step_x + kx * bearing_error,
            y + step_y + ky * bearing_error,
            yaw + kt * bearing_error,
        ),
        (xx - kx * px, xy - kx * py, xt - kx * pt, yy - ky * py, yt - ky * pt, tt - kt * pt),
    )
