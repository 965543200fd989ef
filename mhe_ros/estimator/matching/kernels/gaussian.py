"""A pose and its uncertainty."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

TAU = math.tau


class Gaussian(NamedTuple):
    """The mean, and the upper half of the covariance; t stands for the yaw."""

    x: float
    y: float
    yaw: float
    xx: float
    xy: float
    xt: float
    yy: float
    yt: float
    tt: float


def read(a: np.ndarray) -> Gaussian:
    return Gaussian(a[0], a[1], a[2], a[3], a[4], a[5], a[6], a[7], a[8])


def write(a: np.ndarray, pose: Gaussian) -> None:
    a[0], a[1], a[2], a[3], a[4], a[5], a[6], a[7], a[8] = pose


def wrap(angle: float) -> float:
    return (angle + math.pi) % TAU - math.pi


def observed(
    pose: Gaussian, slope: tuple[float, float, float], error: float, noise: float
) -> tuple[Gaussian, float]:
    """A Kalman update by one number. Also gives the variance that was expected of its error."""
    (x, y, yaw, xx, xy, xt, yy, yt, tt), (hx, hy, ht) = pose, slope
    px, py = xx * hx + xy * hy + xt * ht, xy * hx + yy * hy + yt * ht
    pt = xt * hx + yt * hy + tt * ht
    variance = abs(hx * px + hy * py + ht * pt) + noise
    kx, ky, kt = px / variance, py / variance, pt / variance
    x, y, yaw = x + kx * error, y + ky * error, yaw + kt * error
    xx, xy, xt = xx - kx * px, xy - kx * py, xt - kx * pt
    return Gaussian(x, y, yaw, xx, xy, xt, yy - ky * py, yt - ky * pt, tt - kt * pt), variance


def moved_to(pose: Gaussian, mean: Gaussian) -> Gaussian:
    _, _, _, xx, xy, xt, yy, yt, tt = pose
    return Gaussian(mean.x, mean.y, mean.yaw, xx, xy, xt, yy, yt, tt)


def squared_sigmas(pose: Gaussian, other: Gaussian) -> float:
    """From `pose` to the mean of the other."""
    _, _, _, xx, xy, xt, yy, yt, tt = pose
    x, y, t = other.x - pose.x, other.y - pose.y, wrap(other.yaw - pose.yaw)
    squares = (
        x * x * (yy * tt - yt * yt) + y * y * (xx * tt - xt * xt) + t * t * (xx * yy - xy * xy)
    )
    mixed = x * y * (xt * yt - xy * tt) + x * t * (xy * yt - xt * yy) + y * t * (xy * xt - xx * yt)
    return (squares + 2 * mixed) / _determinant(pose)


def bhattacharyya_distance(a: Gaussian, b: Gaussian) -> float:
    xx, xy, xt = a.xx + b.xx, a.xy + b.xy, a.xt + b.xt
    both = Gaussian(a.x, a.y, a.yaw, xx, xy, xt, a.yy + b.yy, a.yt + b.yt, a.tt + b.tt)
    volumes = math.sqrt(_determinant(a) * _determinant(b))
    return squared_sigmas(both, b) / 4 + 0.5 * math.log(_determinant(both) / (8 * volumes))


def _determinant(pose: Gaussian) -> float:
    _, _, _, xx, xy, xt, yy, yt, tt = pose
    value = xx * (yy * tt - yt * yt) - xy * (xy * tt - yt * xt) + xt * (xy * yt - yy * xt)
    return value if value > 1e-100 else 1e-100
