"""Works out a robot's parameters and its map from one bag: `mhe-ros init`."""

from .procedure import Setup, commission
from .robot_file import write_robot_file

__all__ = ["Setup", "commission", "write_robot_file"]
