"""A seeded simulator of the robot and its sensor, free of ROS."""

from .config import SimulatorConfig
from .simulator import LaserFrame, Simulator, Tick

__all__ = ["LaserFrame", "Simulator", "SimulatorConfig", "Tick"]
