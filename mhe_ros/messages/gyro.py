"""The turn rate about the base's z, from a gyro that may be mounted any way up."""

from __future__ import annotations

import math
from typing import Any

from ..errors import MheError
from .notices import Notices
from .robot_frames import RobotFrames
from .transforms import frame_name

_GRAVITY = (7.0, 12.6)  # m/s²; an axis that reads this much is vertical
_FASTEST, _JOLT = 7.0, 20  # rad/s that a robot turns; readings that a bump may put beyond that


class Gyro:
    def __init__(self, frames: RobotFrames, notices: Notices) -> None:
        self._frames, self._notices = frames, notices
        self._by_gravity: dict[str, list[float]] = {}
        self._too_fast = 0

    def turn_rate(self, imu: Any, t: float, now: float) -> float | None:
        """None while its frame may still turn up on TF."""
        if imu.angular_velocity_covariance[0] == -1:
            raise MheError("it says that it has no angular velocity")
        frame = frame_name(imu.header.frame_id)
        if chain := self._frames.seek(frame, now) if frame else None:
            up = chain.at(t)[2, :3].tolist()
            self._notices.withdraw(frame, "gyro")
        elif frame and self._frames.may_turn_up(frame, now):
            return None
        else:
            up = self._by_gravity.get(frame) or self._guess_up(frame, imu.linear_acceleration)
        about = imu.angular_velocity.x, imu.angular_velocity.y, imu.angular_velocity.z
        # An axis that the gyro lacks may be NaN.
        rate = sum(u * w for u, w in zip(up, about, strict=True) if abs(u) > 1e-9)
        self._too_fast = self._too_fast + 1 if abs(rate) > _FASTEST else 0
        if self._too_fast == _JOLT:
            text = f"The gyro keeps reading as much as {rate:.0f}; it must be in rad/s, not deg/s."
            self._notices.warn("gyro", "unit", text, standing=True)
        return rate

    def _guess_up(self, frame: str, force: Any) -> list[float]:
        up, guess = [0.0, 0.0, 1.0], "its z axis as up"
        for axis, value in enumerate((force.x, force.y, force.z)):
            if _GRAVITY[0] < abs(value) < _GRAVITY[1]:
                up = [math.copysign(1.0, value) * (k == axis) for k in range(3)]
                guess = f"its {'xyz'[axis]} axis as {'up' if value > 0 else 'down'}, by gravity"
        self._by_gravity = {frame: up}
        text = f"No transform {self._frames.base} → {frame or 'the gyro'} so far: taking {guess}."
        self._notices.warn(frame, "gyro", text, standing=True)
        return up
