"""Checked input, and dead reckoning."""

from .area import Area
from .dead_reckoning import GyroReading, MotionLog, Sample
from .frames import Frame, LandmarkId, Map, Observation, checked_map, packed, sightings_of
from .given_pose import GivenPose, checked_pose
from .inbox import CLOCK_SLACK, Inbox, Input
from .rig import Rig

__all__ = [
    "Area",
    "CLOCK_SLACK",
    "Frame",
    "GivenPose",
    "GyroReading",
    "Inbox",
    "Map",
    "Input",
    "LandmarkId",
    "MotionLog",
    "Observation",
    "Rig",
    "Sample",
    "checked_map",
    "checked_pose",
    "packed",
    "sightings_of",
]
