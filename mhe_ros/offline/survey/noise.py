"""The noise levels, from a survey's residuals.

A fit absorbs part of the noise, and real errors last for several frames, so residuals look too
small. Hence white noise of the assumed size is put through the same fit, and the two are compared
after summing over a few seconds. The levels found are those of the white noise that would mislead
an estimator as much.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...parameters import Config, Motion, Sensor
from .adjustment import Linearised, Term, squares

_SENSOR_LEVELS = ("range_sigma", "bearing_sigma")
_LEAST = {"forward_noise": 4e-3, "lateral_noise": 2e-3, "turn_noise": 3e-3, "gyro_noise": 2e-4}
_LEAST |= {"range_sigma": 3e-3, "bearing_sigma": 5e-4}
_MOST = 10.0
_SPAN, _LONG_SPAN = 2.0, 20.0  # s
_DRAWS = 4
_OUTLIER = 36.0  # squared sigmas
_FEWEST_SUMS = 5
_PROOF, _PROOF_OF_LASTING = 2.0, 4.0  # standard errors
_MOST_CHANGE = 3.0  # in one round


def levels(config: Config) -> dict[str, float]:
    """By their parameters' names."""
    motion = {f"motion.{name}": getattr(config.motion, name) for name in _motion_levels(config)}
    return motion | {
        f"{s.name}.{name}": getattr(s, name) for s in config.sensors for name in _SENSOR_LEVELS
    }


def levels_at_default(config: Config) -> list[str]:
    sensors = tuple(Sensor(name=sensor.name) for sensor in config.sensors)
    defaults = levels(Config(sensors=sensors)) | {"motion.gyro_noise": Motion.gyro_noise}
    return [name for name, level in levels(config).items() if level == defaults[name]]


def scaled(config: Config, factors: Mapping[str, float]) -> Config:
    """Levels without a factor stay as they are."""

    def changed(group: Any, owner: str, names: tuple[str, ...]) -> Any:
        changes = {
            name: min(max(getattr(group, name) * factors[f"{owner}.{name}"], _LEAST[name]), _MOST)
            for name in names
            if f"{owner}.{name}" in factors
        }
        return replace(group, **changes)

    sensors = tuple(changed(sensor, sensor.name, _SENSOR_LEVELS) for sensor in config.sensors)
    motion = changed(config.motion, "motion", _motion_levels(config))
    return replace(config, motion=motion, sensors=sensors)


def factors(linear: Linearised, span: float = _SPAN, to_rise: float = 0.0) -> dict[str, float]:
    """By how much each level should grow. A rise must be of `to_rise` standard errors."""
    fit, used, terms = linear.fit, linear.used, (linear.motion, linear.sightings)
    drive, random = fit.drive, np.random.default_rng(0)
    measured = np.column_stack([drive.has_range, drive.has_bearing])[used]
    drawn = []
    for _ in range(_DRAWS):
        slips, misses = (random.standard_normal(term.residuals.shape) for term in terms)
        drawn.append(_left_over(linear, slips, misses * measured))
    slips, misses = (np.stack(each, axis=-1) for each in zip(*drawn, strict=True))

    spans = ((drive.times - drive.times[0]) / span).astype(int)
    result = [
        _ratio(linear.motion, slips, axis, drive.moving, spans[1:], to_rise) for axis in range(3)
    ]
    groups = spans[drive.stage[used]] * len(fit.points) + fit.matches[used]
    for sensor in range(len(drive.config.sensors)):
        own = measured & (drive.sensor[used] == sensor)[:, None]
        result += [
            _ratio(linear.sightings, misses, axis, own[:, axis], groups, to_rise) for axis in (0, 1)
        ]
    changes = np.clip(result, 1 / _MOST_CHANGE, _MOST_CHANGE).tolist()
    return dict(zip(levels(drive.config), changes, strict=True))


def for_lasting_errors(linear: Linearised) -> dict[str, float]:
    """By how much the sensors' levels should grow, once, after all have settled.

    A sensor's error may last as long as the view does. So few sums are too unsure to iterate on.
    """
    found = factors(linear, _LONG_SPAN, _PROOF_OF_LASTING)
    return {
        name: max(factor, 1.0) if name.endswith(_SENSOR_LEVELS) else 1.0
        for name, factor in found.items()
    }


def for_sweeps(config: Config, lags: Mapping[str, float]) -> dict[str, float]:
    """By how much the levels should grow for the noise that de-skewing puts into bearings.

    A fit hides most of it in the pose. The rest would make outliers of good detections.
    """
    now = levels(config)
    turn_noise = now[f"motion.{_motion_levels(config)[-1]}"]
    least = {f"{sensor}.bearing_sigma": turn_noise * math.sqrt(lag) for sensor, lag in lags.items()}
    return {name: max(least[name] / now[name], 1.0) if name in least else 1.0 for name in now}


def _motion_levels(config: Config) -> tuple[str, ...]:
    return (
        "forward_noise",
        "lateral_noise",
        "gyro_noise" if config.motion.imu_topic else "turn_noise",
    )


def _left_over(linear: Linearised, *noises: np.ndarray) -> list[np.ndarray]:
    """What a fit would leave of these errors in the motion and in the sightings."""
    step, theta = np.split(linear.system.solve(linear.pull(*noises)), [linear.first_theta])
    return [
        noise - (term.slopes @ step + term.by_theta @ theta).reshape(noise.shape)
        for term, noise in zip((linear.motion, linear.sightings), noises, strict=True)
    ]


def _ratio(
    term: Term, drawn: np.ndarray, axis: int, chosen: np.ndarray, groups: np.ndarray, to_rise: float
) -> float:
    real = term.residuals / np.sqrt(np.maximum(term.weights, 1e-12))[:, None]
    chosen = chosen & (term.weights > 0) & (squares(real) < _OUTLIER)
    _, groups, counts = np.unique(groups[chosen], return_inverse=True, return_counts=True)
    if len(counts) < _FEWEST_SUMS:
        return 1.0
    columns = np.column_stack([real[chosen, axis], drawn[chosen, axis]]).T
    sizes = [np.mean(np.bincount(groups, column) ** 2 / counts) for column in columns]
    shown = float(np.mean(sizes[1:])) + 1e-100  # the share of this noise that a fit leaves over
    ratio = math.sqrt(sizes[0] / shown)
    if 1 < ratio < 1 + to_rise / math.sqrt(2 * shown * len(counts)):
        return 1.0
    # A level that is too low does more harm, so it falls only as far as the drive proves.
    proven = ratio * (1 + _PROOF / math.sqrt(2 * len(counts)))
    proven = math.sqrt(proven**2 + _PROOF / (shown * len(counts)))
    return max(ratio, min(proven, 1.0))
