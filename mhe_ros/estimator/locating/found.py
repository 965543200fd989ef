"""What a search for the pose gives."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...geometry import Pose
from ..calibration import Belief, Calibration
from ..inputs import Frame, Rig


class Found(NamedTuple):
    time: float  # of the first frame
    pose: Pose
    covariance: np.ndarray
    frames: list[Frame]
    support: float  # share of the observations that it explains
    landmarks: int  # different ones among them
    by_ids: bool = True


def mount_doubt(
    frame: Frame, twist: Sequence[float], rig: Rig, calibration: Calibration, belief: Belief
) -> np.ndarray:
    """A search places the sensor. The base is less sure, by the errors between the two."""
    variances = belief.covariance.diagonal()
    doubts = calibration.sensor(variances, frame.sensor)
    delay = doubts.delay + calibration.motion(variances).command_delay
    lever = math.hypot(*rig.mount_of(frame)[:2])
    heading = doubts.yaw + delay * twist[1] ** 2
    position = max(doubts.forward_offset, doubts.left_offset) + delay * twist[0] ** 2
    position += heading * lever**2
    return np.diag([position, position, heading])
