"""What a survey hands out."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...errors import MheError
from ...estimator import Estimate, SystematicError
from ...estimator.inputs import LandmarkId


class SurveyError(MheError):
    """The drive gives no map that could be trusted. The text says why, and what to do."""


class SurveyedLandmark(NamedTuple):
    x: float
    y: float
    covariance: np.ndarray  # 2 × 2; zero if it was known
    sightings: int  # that were believed
    known: bool
    z: float | None = None  # if it was given

    @property
    def sigma(self) -> float:
        """Along the ellipse's long axis, m."""
        return math.sqrt(max(np.linalg.eigvalsh(self.covariance)[-1], 0.0))


@dataclass(frozen=True)
class Survey:
    landmarks: dict[LandmarkId, SurveyedLandmark]
    left_out: dict[LandmarkId, str]  # the reason, by id, or by a place such as "(2.00, 3.10)"
    track: list[Estimate]  # at each stage
    calibration: list[SystematicError]
    noise: dict[str, float]  # the levels used, by their parameters' names
    metre: str  # what set the scale
    warnings: tuple[str, ...]
    residuals: dict[str, np.ndarray]  # as `sensor.range`: rows of time and residual, in m or rad
    explained: float  # the share of all observations that the map explains
    misfit: float  # the cost for each observation; the lower, the better the settings fit
    dropped: dict[str, int]  # inputs, by reason

    @property
    def map(self) -> dict[LandmarkId, tuple[float, ...]]:
        """As an `Estimator` takes it."""
        return {
            name: (one.x, one.y) if one.z is None else (one.x, one.y, one.z)
            for name, one in self.landmarks.items()
        }

    @property
    def median_residuals(self) -> dict[str, float]:
        return {name: float(np.median(np.abs(rows[:, 1]))) for name, rows in self.residuals.items()}
