"""A seeded simulator of the robot and its sensor, free of ROS."""

from .config import SimulatorConfig
from .simulator import Simulator, Tick

__all__ = ["Simulator", "SimulatorConfig", "Tick"]
