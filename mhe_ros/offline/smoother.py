"""A whole recording as one time-split problem."""

from __future__ import annotations

import math
from bisect import bisect_left
from dataclasses import dataclass, replace

import numpy as np

from ..errors import MheError
from ..estimator.calibration.priors import Belief, SystematicError
from ..estimator.estimator import Estimator
from ..estimator.inputs.dead_reckoning import MotionLog, Sample
from ..estimator.inputs.frames import Frame
from ..estimator.inputs.given_pose import checked_start
from ..estimator.locating.locator import Found
from ..estimator.results import Estimate
from ..estimator.tracking.tracker import solver_options
from ..estimator.tracking.window import LONGEST_WAIT, Window
from ..geometry import Pose, between, compose, wrap
from ..models.robot import Step
from ..solver import Status

MAX_STAGES = 1_000_000
_SIGMAS = [Step._fields.index(f"{axis}_sigma") for axis in ("forward", "left", "turn")]
_ANYWHERE = (100.0, 100.0, 3.0)  # sigmas of a pose that nothing is known of


@dataclass(frozen=True)
class Smoothed:
    track: list[Estimate]
    calibration: list[SystematicError]
    status: Status
    iterations: int
    stages: int
    outliers: int


class Smoother(Estimator):
    """An estimator that keeps all its input. Its causal track is where `smooth` starts from."""

    def reset(self) -> None:
        super().reset()
        self._inputs: list[tuple[float, Sample | Frame]] = []
        self._cycles: list[float] = []
        self._causal: list[tuple[float, list[float]]] = []
        self._starts: list[float] = []

    def update(self, now: float) -> Estimate | None:
        estimate = super().update(now)
        if self._inputs and now == self._now:
            self._cycles.append(now)
        if estimate:
            self._causal.append((now, estimate.pose.tolist()))
        return estimate

    def smooth(self) -> Smoothed:
        """The best pose for every cycle so far, and one calibration for them all."""
        if not self._causal:
            raise MheError("the pose was never found, so there is no track; set initial_pose")
        window = self._whole_window()
        horizon = window.horizon
        status, iterations, cost = horizon.solve()
        if cost == math.inf:
            raise MheError(f"the solve of the whole recording failed: {Status(status).name}")
        belief = window.belief
        command_delay = self._calibration.delays(belief.mean)[0] if len(belief.mean) else 0.0
        return Smoothed(
            _track(window, self._cycles, command_delay),
            self._calibration.describe(belief),
            Status(status),
            iterations,
            horizon.length,
            int((horizon.job.weights[: horizon.count] < window.doubted).sum()),
        )

    def _admit(self, arrived: list[tuple[float, Sample | Frame]]) -> bool:
        self._inputs += [(t, replace(item)) for t, item in arrived]
        return super()._admit(arrived)

    def _start(self, found: Found, belief: Belief) -> None:
        self._starts.append(found.time)
        super()._start(found, belief)

    def _whole_window(self) -> Window:
        config, inputs = self.config, sorted(self._inputs, key=lambda entry: entry[0])
        begin, span = inputs[0][0], inputs[-1][0] - inputs[0][0] + 4.0
        log, frames = MotionLog(config.motion), []
        log.begin(begin)
        for t, item in inputs:
            if isinstance(item, Sample):
                log.add(t, item)
            else:
                frames.append(replace(item, time=max(t - self._delays[item.sensor], begin)))
        capacity = len(frames) + math.ceil(span / (config.stage_period + LONGEST_WAIT))
        if config.stage_period:
            capacity = min(capacity, math.ceil(1.05 * span / config.stage_period) + 2)
        if capacity > MAX_STAGES:
            raise MheError(
                f"{capacity} stages are over the limit, {MAX_STAGES}; raise stage_period"
            )

        options = solver_options(config, max_iterations=100)
        window = Window(config, self._calibration, options, capacity)
        window.mounts[:] = self._window.mounts
        window.expect_heavy_tail(self._window.doubted < 0.5)
        pose, sigmas = config.initial_pose, config.initial_sigma
        if pose is None:
            pose, sigmas = self._causal_pose(log, begin), _ANYWHERE
        start = checked_start(pose, np.diag(np.square(sigmas)))
        window.restart(log, begin, *start, self._calibration.prior)
        window.horizon.parameters[:] = self._present_belief().mean
        for frame in frames:
            window.add(frame)
        window.lay_out(make_room=lambda: False)
        self._warm_start(window)
        return window

    def _warm_start(self, window: Window) -> None:
        states, inputs = window.horizon.guess(), window.horizon.job.inputs
        yaw, turned = states[0, 2], window.stages[0].reckoning[2]
        for index, stage in enumerate(window.stages):
            x, y, heading = self._causal_pose(window.log, stage.time)
            yaw, turned = yaw + stage.reckoning[2] - turned, stage.reckoning[2]
            yaw += wrap(heading - yaw)
            states[index] = x, y, yaw
        times = [stage.time for stage in window.stages]
        for time in self._starts[1:]:  # Where the pose was found anew, the motion says nothing.
            inputs[max(bisect_left(times, time) - 1, 0), _SIGMAS] = _ANYWHERE

    def _causal_pose(self, log: MotionLog, time: float) -> Pose:
        index = bisect_left(self._causal, (time + max(self._delays),))
        then, pose = self._causal[min(index, len(self._causal) - 1)]
        return compose(pose, between(log.at(then - self._command_delay), log.at(time)))


def _track(window: Window, cycles: list[float], command_delay: float) -> list[Estimate]:
    """Between stages: dead reckoning from both sides, blended."""
    states, covariances = window.horizon.guess().tolist(), window.horizon.covariances()[:, :3, :3]
    times, track = [stage.time for stage in window.stages], []
    for now in cycles:
        time = now - command_delay
        after = min(bisect_left(times, time), len(times) - 1)
        before = max(after - 1, 0)
        share = min(max((time - times[before]) / (times[after] - times[before] or 1.0), 0.0), 1.0)
        here = window.log.at(time)
        ends = np.array(
            [compose(states[k], between(window.stages[k].reckoning, here)) for k in (before, after)]
        )
        pose = (1 - share) * ends[0] + share * ends[1]
        pose[2] = wrap(pose[2])
        covariance = (1 - share) * covariances[before] + share * covariances[after]
        track.append(Estimate(now, pose, covariance))
    return track
