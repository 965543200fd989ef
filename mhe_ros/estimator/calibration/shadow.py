"""A calm copy of the track, on which the arrival cost takes its slopes.

The estimate jitters with the very noise that is being fitted. Slopes taken there agree with that
noise a little more often than not, and so pull the calibration steadily one way.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from ...geometry import Pose

FOLLOWING_TIME = 30.0  # s
MOST_TURN = 0.15  # rad from the estimate
MOST_SIGMAS = 3.0  # of a range


class Shadow:
    """The horizon moves it by the model. Here it is drawn slowly towards the estimate."""

    def __init__(self, pose: Sequence[float], range_sigma: float) -> None:
        self.pose = pose
        self.turned = 0.0  # by following, in all
        self._reach = MOST_SIGMAS * range_sigma

    def following(self, estimate: Sequence[float], elapsed: float) -> Pose:
        x, y, yaw = self.pose
        dx, dy, turn = estimate[0] - x, estimate[1] - y, estimate[2] - yaw
        near = math.hypot(dx, dy) < self._reach and abs(turn) < MOST_TURN
        share = elapsed / (elapsed + FOLLOWING_TIME) if near else 1.0
        self.turned += share * turn
        return x + share * dx, y + share * dy, yaw + share * turn
