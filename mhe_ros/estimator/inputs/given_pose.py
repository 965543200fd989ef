"""A pose to start from, checked."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ...errors import MheError
from ...geometry import Pose
from ...parameters.limits import MAX_COORDINATE
from .area import Area

GivenPose = tuple[Pose, np.ndarray]  # with its covariance
LEAST_SIGMA = 1e-3  # m and rad; many tools send a covariance of zeros
_MOST_VARIANCE = 1e12


def checked_pose(pose: ArrayLike, covariance: ArrayLike, area: Area | None = None) -> GivenPose:
    mean, spread = np.array(pose, dtype=float), np.array(covariance, dtype=float)
    if mean.shape != (3,) or not (np.abs(mean) <= MAX_COORDINATE).all():
        raise MheError(
            f"the pose is {mean.tolist()}; allowed: x, y, yaw within ±{MAX_COORDINATE:g}"
        )
    if area and area.distance(*mean[:2]) > 0:
        raise MheError(f"the pose is {mean.tolist()}, which is outside area {list(area)}")
    if spread.shape != (3, 3) or not (np.abs(spread) <= _MOST_VARIANCE).all():
        raise MheError(f"the covariance must be 3 × 3, with entries within ±{_MOST_VARIANCE:g}")
    variances, axes = np.linalg.eigh(0.5 * (spread + spread.T))
    if variances[0] < -1e-9 * max(variances[-1], 1.0):
        raise MheError("the covariance has a negative variance")
    floored = np.maximum(variances, max(LEAST_SIGMA**2, 1e-12 * variances[-1]))
    spread = (axes * floored) @ axes.T
    return (float(mean[0]), float(mean[1]), float(mean[2])), 0.5 * (spread + spread.T)
