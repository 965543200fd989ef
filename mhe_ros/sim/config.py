"""The simulator's parameters."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ..parameters.ros_names import recognised, with_parameters
from ..parameters.rules import Checked, choice, flag, integer, number


@dataclass(frozen=True, kw_only=True)
class Errors(Checked):
    """Systematic errors, with the meanings of the estimator's calibration."""

    speed_scale: float = number(0.0, "The true speed is 1 + this times the input", -0.9, 9)
    turn_scale: float = number(0.0, "Likewise the turn rate", -0.9, 9)
    turn_bias: float = number(0.0, "Turn rate that the input lacks, rad/s", -1, 1)
    turn_slip: float = number(0.0, "Speed lost per unit of turn rate, m", -10, 10)
    travel_angle: float = number(0.0, "Direction of travel, left of the heading, rad", -1, 1)
    command_delay: float = number(0.0, "How long the motion lags `cmd_vel`, s", 0, 2)
    range_scale: float = number(0.0, "Ranges read 1 + this times the truth", -0.9, 9)
    range_offset: float = number(0.0, "Ranges read this much long, m", -100, 100)
    yaw: float = number(0.0, "The sensor points this far left, rad", -4, 4)
    forward_offset: float = number(0.0, "The sensor sits this far ahead, m", -10, 10)
    delay: float = number(0.0, "How late its stamps are, s", 0, 2)
    depth_share: float = number(0.0, "0: ranges are distances; 1: depths", 0, 1)
    bearing_scale: float = number(0.0, "Bearings read 1 + this times the truth", -0.9, 9)


@dataclass(frozen=True, kw_only=True)
class SimulatorConfig(Checked):
    scenario: str = choice(("landmarks", "paper", "warehouse"), "The world and its driver")
    seed: int = integer(0, "Of all the noise", 0, 2**31 - 1)
    follow_cmd_vel: bool = flag(False, "Obey an outside `cmd_vel` rather than publish one")
    odometry_rate: float = number(50.0, "Hz", 1, 2000)
    observation_rate: float | None = number(None, "Hz; unset: 10, or 5 in `paper`", 0.01, 2000)
    noise_scale: float = number(1.0, "Multiplies all random noise", 0, 100)
    field_of_view: float = number(2.4, "Of the sensor in `landmarks`, rad", 0, 6.3)
    max_range: float = number(5.0, "Of the sensor in `landmarks`, m", 0, 1e4)
    latency: float = number(0.0, "From an observation's stamp to its arrival, s", 0, 60)
    dropouts: float = number(0.0, "Share of frames that are lost", 0, 1)
    wrong_ids: float = number(0.0, "Share of ids that are drawn at random", 0, 1)
    errors: Errors = field(default_factory=Errors)

    @classmethod
    def from_parameters(cls, values: Mapping[str, Any]) -> SimulatorConfig:
        return with_parameters(cls(), recognised(values, cls()))
