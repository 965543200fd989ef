"""From the estimator's checked input to a `Drive`, by its own dead reckoning and steps."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import accumulate

import numpy as np

from ...estimator.calibration import Calibration, SystematicError
from ...estimator.inputs import Frame, Input, Map, MotionLog, Rig, sightings_of
from ...estimator.tracking import LONGEST_WAIT
from ...estimator.tracking.steps import Stage, Stepper
from ...models.robot import MotionErrors, SensorErrors
from ...parameters import Config
from ...parameters.limits import MAX_GAP
from ..smoother import MAX_STAGES
from .drive import Drive, Prior
from .model import COLUMN, STEP_COLUMN
from .results import SurveyError

_SIGMAS = [STEP_COLUMN[f"{axis}_sigma"] for axis in ("forward", "left", "turn")]
_LEAST_SIGMA = 1e-4  # m and rad in a step; without noise, it would be a constraint
_SHORTEST_PERIOD = 0.05  # s
_EARLY = 0.98  # of the period, so that jitter in the stamps skips no frame
_CLOCK_SLACK = 1.0  # s by which a frame may lie outside the motion input


class Layout:
    """Stages and sightings keep their order, whatever noise levels and θ a drive is made for."""

    def __init__(self, config: Config, rig: Rig, inputs: list[Input], known: Map) -> None:
        self.config, self._rig, self.dropped = config, rig, Counter[str]()
        self._calibration = Calibration(config)
        self.prior = _prior(self._calibration, len(config.sensors))
        self._log = self._motion_log([entry for entry in inputs if not isinstance(entry[1], Frame)])
        frames = [item for _, item in inputs if isinstance(item, Frame)]
        self._frames = self._on_motion_clock(frames)
        self.sweep_lags = _sweep_lags(config, frames)
        self._times = self._stage_times()
        self._frame = np.repeat(np.arange(len(self._frames)), [len(f.ids) for f in self._frames])

        ids = [name for frame in self._frames for name in frame.ids]
        self._names = list(dict.fromkeys(name for name in ids if name is not None))
        index = {name: label for label, name in enumerate(self._names)}
        self._label = np.array([index.get(name, -1) for name in ids])
        self._sightings = sightings_of(self._frames)
        self._sightings[:, :2] = 0.0

        # A survey finds no heights: a new landmark is taken to be as high as the known ones.
        heights = {name: point[2] for name, point in known.items() if len(point) > 2}
        self.usual_height = float(np.median(list(heights.values()))) if heights else math.nan
        above = np.array([heights.get(name, self.usual_height) for name in ids])
        sensors = np.array([frame.height for frame in self._frames], float)[self._frame]
        self.slants = bool(np.isfinite(sensors).any())
        self._sightings[:, COLUMN["rise"]] = np.nan_to_num(above - sensors)

    def drive(self, config: Config, theta: np.ndarray) -> Drive:
        rig, log = Rig(config.sensors), self._log
        rig.mounts = self._rig.mounts
        stepper, first = Stepper(config.motion, rig, log), self._times[0]
        stages = [*accumulate(self._times[1:], stepper.next, initial=Stage(first, log.at(first)))]
        steps = np.array([stage.step for stage in stages[1:]])
        steps[:, _SIGMAS] = np.maximum(steps[:, _SIGMAS], _LEAST_SIGMA)

        delays, errors = self._calibration.delays(theta).sensors, self._calibration.motion(theta)
        for frame in self._frames:
            frame.time = frame.stamp - delays[frame.sensor]
        times = np.array(self._times)
        nearest = np.searchsorted(0.5 * (times[1:] + times[:-1]), [f.time for f in self._frames])
        nearest = np.maximum.accumulate(nearest)
        views = [
            stepper.viewpoint(stages[stage], frame, True, errors)
            for stage, frame in zip(nearest.tolist(), self._frames, strict=True)
        ]
        rows = np.hstack([self._sightings, np.array(views, float)[self._frame]])
        sightings = rows, nearest[self._frame], self._frame, self._label
        return Drive(config, self.prior, self._names, times, steps, *sightings)

    def command_delay(self, theta: np.ndarray) -> float:
        return self._calibration.delays(theta).command

    def is_plausible(self, error: SystematicError) -> bool:
        return self._calibration.is_plausible(error)

    def _motion_log(self, inputs: list[Input]) -> MotionLog:
        times = np.array([t for t, _ in inputs])
        if len(times) < 2 or times[-1] - times[0] < _SHORTEST_PERIOD:
            raise SurveyError("there is no motion input; check motion.source and motion.topic")
        if (gap := np.diff(times).max()) > MAX_GAP:
            raise SurveyError(f"the motion input has a gap of {gap:.6g} s; survey one drive")
        log = MotionLog(self.config.motion)
        log.begin(inputs[0][0])
        for t, item in inputs:
            if not isinstance(item, Frame) and (reason := log.add(t, item)):
                self.dropped[reason] += 1
        self._begin, self._end = inputs[0][0], inputs[-1][0]
        return log

    def _on_motion_clock(self, frames: list[Frame]) -> list[Frame]:
        delays, kept = self._calibration.delays(self.prior.mean).sensors, []
        for frame in frames:
            time = frame.stamp - delays[frame.sensor]
            if self._begin - _CLOCK_SLACK <= time <= self._end + _CLOCK_SLACK:
                kept.append(replace(frame, time=time))
                self._rig.deskew(kept[-1], self._log)
            else:
                self.dropped["observation at a time without motion input"] += len(frame.ids)
        if not kept:
            cause = "are their stamps on the motion's clock?" if frames else "check sensor.topic"
            raise SurveyError(f"there are no usable observations during the drive; {cause}")
        return sorted(kept, key=lambda frame: frame.time)

    def _stage_times(self) -> list[float]:
        """At frames, as in the estimator."""
        period = max(self.config.stage_period, _SHORTEST_PERIOD)
        if (self._end - self._begin) / period > MAX_STAGES:
            raise SurveyError(f"the drive has over {MAX_STAGES} stages; raise stage_period")
        times = [self._begin]
        for time in [*(frame.time for frame in self._frames), self._end]:
            while time > times[-1] + 2 * period + LONGEST_WAIT:
                times.append(times[-1] + period + LONGEST_WAIT)
            if time >= times[-1] + _EARLY * period:
                times.append(time)
        return times if len(times) > 1 else [self._begin, self._end]


def _sweep_lags(config: Config, frames: list[Frame]) -> dict[str, float]:
    """Of each sensor that sweeps: the mean time between a detection and its frame."""
    lags = defaultdict[str, list[float]](list)
    for frame in frames:
        if frame.lags:
            lags[config.sensors[frame.sensor].name] += frame.lags
    return {name: float(np.abs(own).mean()) for name, own in lags.items()}


def _prior(calibration: Calibration, sensors: int) -> Prior:
    """In full, even if the estimator would do without θ."""
    size = len(MotionErrors._fields) + sensors * len(SensorErrors._fields)
    prior = Prior([""] * size, np.zeros(size), np.zeros(size))
    prior.mean[: len(calibration.free)] = calibration.prior.mean
    errors = calibration.describe(calibration.prior)
    for index, error in zip(np.flatnonzero(calibration.free), errors, strict=True):
        prior.names[index], prior.sigmas[index] = error.name, error.sigma
    return prior
