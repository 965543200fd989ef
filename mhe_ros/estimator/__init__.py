"""The robot's estimator: rolling horizon, calibration, outliers and relocalisation."""

import importlib
from typing import TYPE_CHECKING, Any

from ..parameters import (
    Config,
    Fields,
    Motion,
    MotionCalibration,
    Sensor,
    SensorCalibration,
    config_from_parameters,
)
from .calibration import SystematicError
from .estimator import Estimator
from .results import Estimate, HorizonView, Ray, Report

if TYPE_CHECKING:
    from ..offline.smoother import Smoothed, Smoother

__all__ = [
    "Config",
    "Estimate",
    "Estimator",
    "Fields",
    "HorizonView",
    "Motion",
    "MotionCalibration",
    "Ray",
    "Report",
    "Sensor",
    "SensorCalibration",
    "Smoothed",
    "Smoother",
    "SystematicError",
    "config_from_parameters",
]


def __getattr__(name: str) -> Any:
    # These two are exported here, but are built on this package.
    if name not in ("Smoothed", "Smoother"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module("..offline.smoother", __name__), name)
