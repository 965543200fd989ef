"""Every parameter once, with its limits and its ROS name."""

from .calibration import MotionCalibration, SensorCalibration
from .config import Config, Motion
from .ros_names import config_from_parameters
from .sensor import Fields, Sensor

__all__ = [
    "Config",
    "Fields",
    "Motion",
    "MotionCalibration",
    "Sensor",
    "SensorCalibration",
    "config_from_parameters",
]
