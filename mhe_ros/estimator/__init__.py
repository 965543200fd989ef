"""The robot's estimator: rolling horizon, calibration, outliers and relocalisation."""

from .calibration import SystematicError
from .config import Config, Fields, Motion, MotionCalibration, Sensor, SensorCalibration
from .estimator import Estimator
from .parameters import config_from_parameters
from .results import Estimate, HorizonView, Ray, Report
from .smoother import Smoothed, Smoother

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
