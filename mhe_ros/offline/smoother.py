"""A whole recording as one time-split problem."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import MheError
from ..estimator.calibration import Belief, Calibration, SystematicError
from ..estimator.estimator import Estimator
from ..estimator.inputs import MotionLog, checked_pose
from ..estimator.journal import Journal
from ..estimator.results import Estimate
from ..estimator.tracking import ANYWHERE, LONGEST_WAIT, Window, new_horizon
from ..geometry import Pose, between, compose, wrap
from ..parameters import Config
from ..solver import Status

MAX_STAGES = 1_000_000
_HELD = 1e-8  # of θ's covariance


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

    def __init__(
        self, landmarks: Mapping[Any, Sequence[float]], config: Config | None = None
    ) -> None:
        self._history = Journal()
        super().__init__(landmarks, config, journal=self._history)

    def smooth(self) -> Smoothed:
        """The best pose for every cycle so far, and one calibration for them all."""
        if not self._history.track:
            raise MheError("the pose was never found, so there is no track; set initial_pose")
        journal, calibration = self._history, Calibration(self.config)
        belief = journal.arrival.constant_belief(journal.belief)
        window = _whole_window(journal, self.config, calibration, belief)
        status, iterations, cost = window.horizon.solve()
        if cost == math.inf:
            raise MheError(f"the solve of the whole recording failed: {Status(status).name}")
        delay = calibration.delays(belief.mean).command
        return Smoothed(
            _track(window, journal.cycles, delay, journal.belief.covariance),
            calibration.describe(belief),
            Status(status),
            iterations,
            window.horizon.length,
            window.outliers(),
        )


def _whole_window(
    journal: Journal, config: Config, calibration: Calibration, belief: Belief
) -> Window:
    """Laid out, and started from the causal track.

    θ is held. To fit it along with so many poses would bend it to suit their noise.
    """
    log, delays = MotionLog(config.motion), calibration.delays(belief.mean)
    frames = journal.sorted_into(log, delays.sensors)
    begin, end = min(t for t, _ in journal.inputs), max(t for t, _ in journal.inputs) + 4.0
    capacity = len(frames) + math.ceil((end - begin) / (config.stage_period + LONGEST_WAIT))
    if config.stage_period:
        capacity = min(capacity, math.ceil(1.05 * (end - begin) / config.stage_period) + 2)
    if capacity > MAX_STAGES:
        raise MheError(f"{capacity} stages are over the limit, {MAX_STAGES}; raise stage_period")

    def causal_pose(time: float) -> Pose:
        index = bisect_left(journal.track, (time + max(delays.sensors),))
        then, pose = journal.track[min(index, len(journal.track) - 1)]
        return compose(pose, between(log.at(then - delays.command), log.at(time)))

    window = Window(
        config, journal.rig, calibration, new_horizon(config, calibration, capacity, 100)
    )
    window.expect_heavy_tail(journal.heavy_tailed)
    pose = config.initial_pose or causal_pose(begin)
    sigmas = config.initial_sigma if config.initial_pose else ANYWHERE
    window.restart(
        log,
        begin,
        checked_pose(pose, np.diag(np.square(sigmas))),
        Belief(belief.mean, _HELD * belief.covariance),
    )
    window.stepper.slips = journal.arrival.slip.overlaps
    window.breaks, window.learns = sorted(journal.starts[1:]), False
    window.lay_out(frames, make_room=lambda: None)

    states, yaw, turned = [], pose[2], window.stages[0].reckoning[2]
    for stage in window.stages:
        x, y, heading = causal_pose(stage.time)
        yaw, turned = yaw + stage.reckoning[2] - turned, stage.reckoning[2]
        yaw += wrap(heading - yaw)
        states.append((x, y, yaw))
    window.horizon.start_from(states, belief.mean)
    return window


def _track(
    window: Window, cycles: list[float], command_delay: float, doubt: np.ndarray
) -> list[Estimate]:
    """Between stages: dead reckoning from both sides, blended. `doubt` is θ's covariance."""
    states, joint = window.horizon.states().tolist(), window.horizon.covariances()
    leaning = joint[:, :3, 3:] @ np.linalg.inv(joint[-1, 3:, 3:])  # of each pose, with θ
    covariances = joint[:, :3, :3] + leaning @ doubt @ leaning.swapaxes(1, 2)
    covariances = 0.5 * (covariances + covariances.swapaxes(1, 2))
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
