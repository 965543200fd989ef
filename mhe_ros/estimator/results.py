"""What the estimator hands out."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..solver import Status
from .calibration import SystematicError
from .inputs import LandmarkId


class Estimate(NamedTuple):
    """The robot's base in the map."""

    t: float
    pose: np.ndarray  # x, y, yaw
    covariance: np.ndarray  # 3 × 3


@dataclass(frozen=True)
class Report:
    """How the estimator is doing."""

    located: bool
    contradicted: bool  # most recent observations disagree with the estimate
    motion_silent: bool
    status: Status  # of the last solve
    iterations: int
    cost: float
    dropped: dict[str, int]  # by reason
    relocalizations: int
    moved_landmarks: list[LandmarkId]
    median_residuals: dict[str, float]  # as `sensor.range` in m and `sensor.bearing` in rad
    calibration: list[SystematicError]
    warnings: tuple[str, ...] = ()  # what is wrong, and what to check
    silent_sensors: tuple[str, ...] = ()
    believing: bool = False  # observations have been believed lately
    matched: int = 0  # detections without an id that were given a landmark, since the start
    unmatched: int = 0  # those that were taken for false


class Ray(NamedTuple):
    """An observation, drawn in the map."""

    start: tuple[float, float]
    end: tuple[float, float]
    believed: bool


@dataclass(frozen=True)
class HorizonView:
    times: list[float]
    poses: np.ndarray  # (stages, 3)
    boundaries: list[int]  # the stages at which sub-windows begin and end
    rays: list[Ray]  # of the newest frames
    # Where on the map the newest detections without an id lie.
    matched: list[tuple[float, float]] = field(default_factory=list)
    unmatched: list[tuple[float, float]] = field(default_factory=list)
