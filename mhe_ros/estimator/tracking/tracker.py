"""Follows the robot from a known pose: the MHE itself."""

from __future__ import annotations

import math
from collections import Counter

import numpy as np

from ...errors import MheError
from ...geometry import wrap
from ...parameters import Config
from ...parameters.limits import MAX_IN_HORIZON
from ...solver import Outcome, Status
from ..calibration import Belief, Calibration
from ..health import MovedLandmarks, Residuals
from ..inputs import Area, Frame, GivenPose, MotionLog, Rig
from ..results import Estimate
from .arrival import Arrival
from .second_thoughts import reconsider
from .window import Window, new_horizon

MAX_ITERATIONS = 20
# In m and rad. What so short a step leaves, the next cycle takes.
TRUSTED_STEP, TRUSTED_STEP_WITH_THETA = 0.005, 0.01
_BARELY_DEFINITE = 1e-14  # Absurd input can leave a covariance to rounding errors.


class FailedSolve(Exception):
    """The horizon is of no more use."""


class Tracker:
    def __init__(
        self, config: Config, rig: Rig, calibration: Calibration, dropped: Counter
    ) -> None:
        self._horizon = new_horizon(config, calibration, config.horizon, MAX_ITERATIONS)
        self.window = Window(config, rig, calibration, self._horizon)
        self.moved_landmarks, self.residuals = MovedLandmarks(), Residuals(config)
        self.outcome: Outcome = (Status.CONVERGED, 0, 0.0)
        self._config, self._calibration, self._dropped = config, calibration, dropped
        self._trusted_step = TRUSTED_STEP_WITH_THETA if calibration.sensors else TRUSTED_STEP
        self.reset()

    def reset(self) -> None:
        """Forgets the calibration."""
        self.arrival = Arrival(self._config, self._calibration)
        self.delays = self._calibration.delays(self._calibration.prior.mean)

    def restart(self, log: MotionLog, time: float, pose: GivenPose) -> None:
        self.window.restart(log, time, pose, self.arrival.belief)
        self.arrival.restart(self.window)
        self.moved_landmarks = MovedLandmarks()
        self.delays = self._calibration.delays(self._horizon.parameters)

    def take_back(self, time: float, rival: Belief, frames: list[Frame]) -> None:
        """Starts again from a rival's belief in (pose, θ), with the frames as it matched them."""
        window, horizon = self.window, self._horizon
        prior = _with_calibration(rival, self.arrival.belief)
        try:
            window.restart_jointly(window.log, time, *prior)
        except MheError as error:  # Rounding has spoilt the rival's covariance.
            raise FailedSolve from error
        self.arrival.restart(window)
        self.lay_out(frames)
        # Dead reckoning is a poor first guess, from which the loss would reject them all.
        horizon.solve_weighted({row: 1.0 for placed in window.placed for row in placed.rows})
        self._solve()

    def has_room_for(self, frame: Frame) -> bool:
        if self._horizon.count > MAX_IN_HORIZON:
            self._dropped["observation beyond the horizon's capacity"] += len(frame.ids)
        elif frame.time < self.window.stages[0].time:
            self._dropped["observation older than the horizon"] += len(frame.ids)
        else:
            return True
        return False

    def lay_out(self, frames: list[Frame]) -> None:
        self.window.lay_out(frames, self._make_room)

    def solve(self) -> None:
        """If anything has changed."""
        if self._horizon.solved <= self._horizon.length:
            self._solve()

    def _solve(self) -> None:
        horizon = self._horizon
        self.arrival.review_if_due(self.window)
        self.outcome = horizon.solve(self._trusted_step)
        if self.outcome[2] == math.inf:
            raise FailedSolve
        if self.window.doubts_newest():
            self.outcome = reconsider(self.window, self.outcome)
        self.arrival.slip.watch(self.window)
        if self._calibration.sensors:
            self.delays = self._calibration.delays(horizon.parameters)

    def predict(self, now: float) -> Estimate:
        window, horizon = self.window, self._horizon
        step = window.stepper.step_to_present(window.stages[-1], now, self.delays.command)
        if (prediction := horizon.predict(step, _BARELY_DEFINITE)) is None:
            raise FailedSolve
        pose, covariance = prediction
        if window.stepper.paced:
            self._calibration.discount_delays(pose, horizon.parameters, horizon.covariance)
        pose[2] = wrap(pose.item(2))
        if area := self._config.area:
            pose[:2] = Area(*area).nearest(*pose[:2].tolist())
        return Estimate(now, pose, covariance)

    def _make_room(self) -> None:
        """The first stage leaves, and with that the verdict on its observations is final."""
        window, horizon, heavy_tailed = self.window, self._horizon, self.window.heavy_tailed
        if horizon.solved == 0:
            self.solve()
        leaving = window.first()
        for placed in leaving:
            frame, rows = placed.frame, placed.rows
            if rejected := window.doubted_in(placed):
                self._dropped["outlier"] += len(rejected)
            self.moved_landmarks.judge(frame.ids, rejected)
            if self.residuals.add(frame, horizon.flat_residuals(rows)) and self._config.calibrate:
                heavy_tailed = self.residuals.heavy_tailed
        if not self.arrival.roll(window, leaving):
            raise FailedSolve
        window.drop_first(len(leaving))
        if heavy_tailed != window.heavy_tailed:
            window.expect_heavy_tail(heavy_tailed)


def _with_calibration(joint: Belief, theta: Belief) -> Belief:
    """What `joint` says of the pose given θ, with another belief in θ."""
    mean, covariance = joint
    sigmas = np.sqrt(np.abs(covariance.diagonal()[3:]))  # They span many orders of magnitude.
    correlation = covariance[3:, 3:] / np.outer(sigmas, sigmas)
    leaning = np.linalg.solve(correlation, covariance[3:, :3] / sigmas[:, None]).T / sigmas
    follows = np.vstack([leaning, np.eye(len(sigmas))])
    result = follows @ theta.covariance @ follows.T
    result[:3, :3] += covariance[:3, :3] - leaning @ covariance[3:, :3]
    return Belief(mean + follows @ (theta.mean - mean[3:]), 0.5 * (result + result.T))
