"""Checked input, and dead reckoning."""

from .dead_reckoning import MotionLog, Reckoning, Sample
from .frames import Frame, LandmarkId, Observation, checked_map
from .given_pose import GivenPose, checked_pose
from .inbox import CLOCK_SLACK, Inbox, Input
from .rig import Rig

__all__ = [
    "CLOCK_SLACK",
    "Frame",
    "GivenPose",
    "Inbox",
    "Input",
    "LandmarkId",
    "MotionLog",
    "Observation",
    "Reckoning",
    "Rig",
    "Sample",
    "checked_map",
    "checked_pose",
]
