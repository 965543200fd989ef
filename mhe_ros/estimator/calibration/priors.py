"""The systematic errors θ: their priors, and their estimates in plain words."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...models.robot import MotionErrors, SensorErrors
from ...parameters import Config, MotionCalibration, SensorCalibration
from ...parameters.limits import MAX_SENSORS

FIXED_SIGMA = 1e-9
IMPLAUSIBLE = 4.0  # prior sigmas
_COMMAND_SIGMAS = {"command_delay": 0.2}
_CAMERA_SIGMAS = {"depth_share": 0.5, "bearing_scale": 0.03}
# A gyro's errors take the places in θ of the wheels' own.
_WITH_GYRO = {"turn_scale": "gyro_scale", "turn_bias": "gyro_bias"}
_PER_MOTION, _PER_SENSOR = len(MotionErrors._fields), len(SensorErrors._fields)

# Sentence, factor to its unit, decimals, unit, and the words for a positive and a negative value.
_WORDS = {
    "speed_scale": ("the robot drives {} than its input", 100, 1, "%", "faster", "slower"),
    "turn_scale": ("the robot turns {} than its input", 100, 1, "%", "faster", "slower"),
    "turn_bias": ("the robot veers {}", 1, 4, "rad/s", "left", "right"),
    "gyro_scale": ("the robot turns {} than its gyro says", 100, 1, "%", "faster", "slower"),
    "gyro_bias": ("the gyro reads {} at rest", 1, 4, "rad/s", "left", "right"),
    "turn_slip": ("each radian of turn makes the way {}", 1, 3, "m", "shorter", "longer"),
    "travel_angle": ("the robot travels {} of its heading", 1, 3, "rad", "left", "right"),
    "command_delay": ("the motion comes {} its input", 1, 3, "s", "after", "before"),
    "range_scale": ("ranges read {}", 100, 1, "%", "long", "short"),
    "range_offset": ("ranges read a further {}", 1, 3, "m", "long", "short"),
    "yaw": ("the sensor points {} of its pose", 1, 3, "rad", "left", "right"),
    "forward_offset": ("the sensor sits {} its pose", 1, 3, "m", "ahead of", "behind"),
    "left_offset": ("the sensor sits {} of its pose", 1, 3, "m", "left", "right"),
    "delay": ("stamps are {}", 1, 3, "s", "late", "early"),
    "depth_share": ("ranges lean {} depth along the axis", 100, 0, "%", "towards", "away from"),
    "bearing_scale": ("bearings read {}", 100, 1, "%", "wide", "narrow"),
}


class SystematicError(NamedTuple):
    """The estimate of one error. `name` is its parameter, such as `sensor.calibration.yaw`."""

    name: str
    value: float
    sigma: float

    def __str__(self) -> str:
        sentence, factor, decimals, unit, more, less = _WORDS[self.name.rpartition(".")[2]]
        size, sigma = (f"{abs(factor * x):.{decimals}f} {unit}" for x in (self.value, self.sigma))
        return sentence.format(f"{size} {more if self.value >= 0 else less}") + f" (± {sigma})"


class Belief(NamedTuple):
    mean: np.ndarray
    covariance: np.ndarray


@dataclass(slots=True)
class Delays:
    """How far the motion, and each sensor's stamps, are behind the motion input."""

    command: float
    sensors: list[float]


class Calibration:
    """The layout of θ for one configuration. θ is empty if there is nothing to apply."""

    def __init__(self, config: Config) -> None:
        entries = list(_entries(config))
        if not any(value or sigma for _, value, sigma, _ in entries):
            entries = []
        self.sensors = len(config.sensors) if entries else 0
        self._names = [name for name, *_ in entries]
        means, sigmas, usual = np.array([entry[1:] for entry in entries]).reshape(-1, 3).T
        self.free = sigmas > 0
        self.prior = Belief(means, np.diag(np.maximum(sigmas, FIXED_SIGMA) ** 2))
        # A sharp start, from a saved calibration, must not stop an error from drifting.
        self.spread = np.where(self.free, np.maximum(sigmas, usual), FIXED_SIGMA) ** 2
        # A sharp start is a saved calibration, whose values were learnt too.
        expected = np.where(sigmas < usual, 0.0, means)
        bounds = zip(expected.tolist(), (IMPLAUSIBLE * np.sqrt(self.spread)).tolist(), strict=True)
        self._plausible = dict(zip(self._names, bounds, strict=True))
        # θ holds it only to within its rounding, and a cycle is shorter if it is just zero.
        fixed = entries and not self.free[_COMMAND_DELAY]
        self._fixed_delay = float(means[_COMMAND_DELAY]) if fixed else None
        self._delays = [
            (index, float(means[index]), float(sigmas[index]) ** 2)
            for index in range(_SENSOR_DELAY, len(entries), _PER_SENSOR)
            if self.free[index]
        ]

    def describe(self, belief: Belief) -> list[SystematicError]:
        return [
            SystematicError(name, float(belief.mean[i]), math.sqrt(belief.covariance[i, i]))
            for i, name in enumerate(self._names)
            if self.free[i]
        ]

    def is_plausible(self, error: SystematicError) -> bool:
        expected, reach = self._plausible[error.name]
        return abs(error.value - expected) < reach + 2 * error.sigma

    def per_error(self, per_sensor: list[float]) -> np.ndarray:
        """Each sensor's number for each of its errors, and zero for the motion's."""
        return np.repeat([0, *per_sensor], [_PER_MOTION, *[_PER_SENSOR] * len(per_sensor)])

    def motion(self, theta: np.ndarray) -> MotionErrors:
        return MotionErrors(*theta[:_PER_MOTION].tolist())

    def sensor(self, theta: np.ndarray, index: int) -> SensorErrors:
        return SensorErrors(*theta[_PER_MOTION + index * _PER_SENSOR :][:_PER_SENSOR].tolist())

    def delays(self, theta: np.ndarray) -> Delays:
        values = theta.tolist() or [0.0] * (_PER_MOTION + MAX_SENSORS * _PER_SENSOR)
        command = values[_COMMAND_DELAY] if self._fixed_delay is None else self._fixed_delay
        return Delays(command, [command + own for own in values[_SENSOR_DELAY::_PER_SENSOR]])

    def discount_delays(self, pose: np.ndarray, theta: np.ndarray, covariance: np.ndarray) -> None:
        """Takes from `pose` the effect of each sensor delay, by the odds that there is none.

        At a steady speed a delay is hardly observable, yet moves the pose by speed × delay. Many
        sensors are stamped well, so "exactly as configured" starts at even odds; the
        Savage-Dickey ratio updates them. `covariance` is that of (pose, θ).
        """
        for index, expected, prior_variance in self._delays:
            error = theta.item(index) - expected
            variance = covariance.item(3 + index, 3 + index)
            odds = math.sqrt(prior_variance / variance) * math.exp(-0.5 * error * error / variance)
            if odds > 1e-6:
                share = odds / (1 + odds) * error / variance
                for axis in 0, 1, 2:
                    pose[axis] = pose.item(axis) - share * covariance.item(3 + index, axis)


_COMMAND_DELAY = MotionErrors._fields.index("command_delay")
_SENSOR_DELAY = _PER_MOTION + SensorErrors._fields.index("delay")


def _entries(config: Config) -> Iterator[tuple[str, float, float, float]]:
    """Name, value, sigma and default sigma of every error, in the order of θ."""
    commanded = _COMMAND_SIGMAS if config.motion.source == "cmd_vel" else {}
    renamed = _WITH_GYRO if config.motion.imu_topic else {}
    motion = tuple(renamed.get(name, name) for name in MotionErrors._fields)
    groups: list[tuple[str, MotionCalibration | SensorCalibration, tuple[str, ...], dict]] = [
        ("motion", config.motion.calibration, motion, commanded)
    ]
    for sensor in config.sensors:
        special = _CAMERA_SIGMAS if sensor.camera else {}
        groups.append((sensor.name, sensor.calibration, SensorErrors._fields, special))
    for owner, group, names, special in groups:
        for name in names:
            usual = special.get(name) or getattr(type(group), f"{name}_sigma") or 0.0
            given = getattr(group, f"{name}_sigma")
            sigma = (usual if given is None else given) if config.calibrate else 0.0
            yield f"{owner}.calibration.{name}", getattr(group, name), sigma, usual
