"""The parameters of the systematic errors."""

from __future__ import annotations

from dataclasses import dataclass

from .rules import Checked, number


def _sigma(default: float | None, note: str = "") -> float:
    return number(default, f"Its prior sigma; 0 fixes it. {note}".strip(), 0, 10)


@dataclass(frozen=True, kw_only=True)
class MotionCalibration(Checked):
    speed_scale: float = number(0.0, "The true speed is 1 + this times the input", -0.9, 9)
    speed_scale_sigma: float = _sigma(0.05)
    turn_scale: float = number(0.0, "The true turn rate is 1 + this times the input", -0.9, 9)
    turn_scale_sigma: float = _sigma(0.05)
    turn_bias: float = number(0.0, "Turn rate that the input lacks, rad/s", -1, 1)
    turn_bias_sigma: float = _sigma(0.005)
    turn_slip: float = number(0.0, "Speed lost per unit of turn rate, m", -10, 10)
    turn_slip_sigma: float = _sigma(0.05)
    travel_angle: float = number(0.0, "The direction of travel, left of the heading, rad", -1, 1)
    travel_angle_sigma: float = _sigma(0.05)
    command_delay: float = number(0.0, "How long the motion lags its input, s", -2, 2)
    command_delay_sigma: float | None = _sigma(None, "Unset: 0.2 for `cmd_vel`, 0 for `odom`")
    gyro_scale: float = number(0.0, "The true turn rate is 1 + this times the gyro's", -0.9, 9)
    gyro_scale_sigma: float = _sigma(0.02)
    gyro_bias: float = number(0.0, "What the gyro reads at rest, rad/s", -1, 1)
    gyro_bias_sigma: float = _sigma(0.02)


@dataclass(frozen=True, kw_only=True)
class SensorCalibration(Checked):
    range_scale: float = number(0.0, "Ranges read 1 + this times the truth", -0.9, 9)
    range_scale_sigma: float = _sigma(0.05)
    range_offset: float = number(0.0, "Ranges read this much long, m", -100, 100)
    range_offset_sigma: float = _sigma(0.1)
    yaw: float = number(0.0, "The sensor points this far left of its pose, rad", -4, 4)
    yaw_sigma: float = _sigma(0.02)
    forward_offset: float = number(0.0, "The sensor sits this far ahead of its pose, m", -10, 10)
    forward_offset_sigma: float = _sigma(0.05)
    delay: float = number(0.0, "How late the sensor's stamps are, s", -2, 2)
    delay_sigma: float = _sigma(0.1)
    depth_share: float = number(0.0, "0: ranges are distances; 1: depths along the axis", -9, 9)
    depth_share_sigma: float | None = _sigma(None, "Unset: 0.5 for a camera, else 0")
    bearing_scale: float = number(0.0, "Bearings read 1 + this times the truth", -0.9, 9)
    bearing_scale_sigma: float | None = _sigma(None, "Unset: 0.03 for a camera, else 0")
    left_offset: float = number(0.0, "The sensor sits this far left of its pose, m", -10, 10)
    left_offset_sigma: float = _sigma(0.01)
