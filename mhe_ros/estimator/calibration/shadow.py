"""A calm copy of the track, on which the arrival cost takes its slopes.

The estimate jitters with the very noise that is being fitted. Slopes taken there agree with that
noise a little more often than not, and so pull the calibration steadily one way.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from ...geometry import Pose
from ...models.robot import MotionErrors

FOLLOWING_TIME = 30.0  # s
MOST_TURN = 0.15  # rad from the estimate
MOST_SIGMAS = 3.0  # of a range


class Shadow:
    def __init__(self, pose: Sequence[float], range_sigma: float) -> None:
        self.pose: Pose = (pose[0], pose[1], pose[2])
        self.turned = 0.0  # by following, in all
        self._reach = MOST_SIGMAS * range_sigma

    def follow(self, estimate: Sequence[float], elapsed: float) -> Pose:
        x, y, yaw = self.pose
        dx, dy, turn = estimate[0] - x, estimate[1] - y, estimate[2] - yaw
        near = math.hypot(dx, dy) < self._reach and abs(turn) < MOST_TURN
        share = elapsed / (elapsed + FOLLOWING_TIME) if near else 1.0
        self.pose = x + share * dx, y + share * dy, yaw + share * turn
        self.turned += share * turn
        return self.pose

    def move(self, step: Sequence[float], errors: MotionErrors) -> None:
        """By the values of a `Step`."""
        (x, y, yaw), (forward, left, turn, _, _, moving_time) = self.pose, step[:6]
        extra_forward, extra_turn = errors.extra(forward, turn, moving_time)
        forward, turn = forward + extra_forward, turn + extra_turn
        direction = yaw + 0.5 * turn + errors.travel_angle
        cos, sin = math.cos(direction), math.sin(direction)
        self.pose = x + cos * forward - sin * left, y + sin * forward + cos * left, yaw + turn
