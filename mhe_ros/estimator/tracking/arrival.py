"""The arrival cost: all that is kept of the stages that have left the horizon.

Every few seconds, what they have said of θ is taken out again, weighed, and put back as far as it
counts. Given θ, what they have said of the pose stays as it is.
"""

from __future__ import annotations

from collections import deque

import numpy as np

from ...models.robot import MotionErrors
from ...parameters import Config
from ..calibration import Belief, Calibration, Excitation, Gaussian, Learner, Shadow, faked
from .slip import Slip
from .window import Placed, Window

REVIEW_PERIOD = 2.5  # s
LASTING = 5.0  # s of contrary evidence before it is reported
_REVIEWS_IN_DOUBT = 3
_QUIETEST_GYRO = 2e-4  # rad/√s
_BIAS = MotionErrors._fields.index("turn_bias")


class Arrival:
    def __init__(self, config: Config, calibration: Calibration) -> None:
        self.slip = Slip(config.motion)
        self._calibration, self._free = calibration, np.flatnonzero(calibration.free)
        self._learns = len(self._free) > 0
        self._range_sigma = min(sensor.range_sigma for sensor in config.sensors)
        self._home = calibration.prior.mean[self._free]
        self._scale = np.sqrt(calibration.spread[self._free])
        self._learner = Learner(self._scaled(calibration.prior))
        self._excitation = Excitation(len(self._free))
        self._earlier = deque([self._learner.belief], maxlen=_REVIEWS_IN_DOUBT)
        self._rested_until = -np.inf

    @property
    def belief(self) -> Belief:
        """What has been learnt for good, without the stages in the horizon."""
        return self._unscaled(self._learner.belief)

    @property
    def earlier_belief(self) -> Belief:
        """From a while ago: before it is given up, a lost estimate bends the calibration."""
        return self._unscaled(self._earlier[0])

    def constant_belief(self, present: Belief) -> Belief:
        """For errors that never change, with the horizon's `present` belief."""
        learner = self._learner
        return self._unscaled(learner.undrifted.plus(self._scaled(present).minus(learner.belief)))

    def take_back_recent(self) -> None:
        self._learner.belief = self._earlier[0]
        self._earlier.extend([self._earlier[0]] * _REVIEWS_IN_DOUBT)

    def warnings(self) -> list[str]:
        if self.slip.is_on:
            return ["the wheels slip, or the robot is stuck: it moves far less than they say"]
        if self._learner.doubted_for >= LASTING:
            return [
                "observations no longer fit the calibration; check whether a sensor is blocked or "
                "has been knocked. If this lasts a minute, it is learnt"
            ]
        return []

    def restart(self, window: Window) -> None:
        """For a window that has just been started from `belief`."""
        self._reviewed = self._left_until = self._followed = window.stages[0].time
        self._shadow = Shadow(window.horizon.states()[0].tolist(), self._range_sigma)
        self._note(window, window.horizon.parameters)
        window.stepper.slips = self.slip.overlaps

    def roll(self, window: Window, leaving: list[Placed]) -> bool:
        """Takes in the first stage and its frames. False if the result is not finite."""
        if not self._learns:
            return window.horizon.roll()
        horizon, first, second = window.horizon, window.stages[0], window.stages[1]
        for placed in leaving:
            self._counts[placed.frame.sensor] += 1
        estimate, noise = horizon.first_step()
        pose = self._shadow.following(estimate, first.time - self._followed)
        self._followed = first.time
        finite = horizon.roll((pose, window.stepper.calm_step(first, second, noise)))
        self._shadow.pose = horizon.shadow.tolist()
        return finite

    def review_if_due(self, window: Window) -> None:
        elapsed = window.stages[-1].time - self._reviewed
        if elapsed < REVIEW_PERIOD or not self._learns:
            return
        learner, places, scale = self._learner, 3 + self._free, self._scale
        mean, information = window.horizon.arrival
        coupling = information[:3, places]
        leaning = np.linalg.solve(information[:3, :3], coupling)  # of the pose, against θ
        through_pose, block = coupling.T @ leaning, np.ix_(places, places)
        marginal = (information[block] - through_pose) * np.outer(scale, scale)
        found = Gaussian(marginal, marginal @ ((mean[places] - self._home) / scale))

        evidence = found.minus(learner.belief)
        if self.slip.overlaps(self._left_until, window.stages[0].time):
            evidence = evidence.minus(evidence)
        turned, self._shadow.turned = self._shadow.turned, 0.0
        floor = self._calibration.per_error([faked(n, turned) for n in self._counts])[self._free]
        evidence = evidence.plus(self._gyro_at_rest(window))
        before = learner.belief.moments()[0]
        learner.learn(self._excitation.revealed(evidence, before, elapsed, floor), elapsed)
        self._earlier.append(learner.belief)

        theta = self._home + scale * learner.belief.moments()[0]
        mean[:3] -= leaning @ (theta - mean[places])
        mean[places] = theta
        information[block] = through_pose + learner.belief.information / np.outer(scale, scale)
        window.horizon.arrival = mean, information
        self._reviewed, self._left_until = window.stages[-1].time, window.stages[0].time
        self._note(window, mean[3:])

    def _note(self, window: Window, theta: np.ndarray) -> None:
        window.horizon.set_shadow_parameters(theta)
        self._counts = [0] * self._calibration.sensors

    def _gyro_at_rest(self, window: Window) -> Gaussian:
        """While the wheels stand still, a gyro reads its bias."""
        bias, log = (self._free == _BIAS).astype(float), window.log
        if not (log.has_gyro and bias.any()):
            return Gaussian(np.diag(0 * bias), 0 * bias)
        angle, duration, self._rested_until = log.rest_since(self._rested_until)
        home, scale = bias @ self._home, bias @ self._scale
        weight = scale / max(log.gyro_jitter, _QUIETEST_GYRO) ** 2
        return Gaussian(
            np.diag(weight * scale * duration * bias), weight * (angle - home * duration) * bias
        )

    def _scaled(self, belief: Belief) -> Gaussian:
        covariance = belief.covariance[np.ix_(self._free, self._free)]
        mean = (belief.mean[self._free] - self._home) / self._scale
        return Gaussian.around(mean, covariance / np.outer(self._scale, self._scale))

    def _unscaled(self, belief: Gaussian) -> Belief:
        (mean, covariance), prior = belief.moments(), self._calibration.prior
        result = Belief(prior.mean.copy(), prior.covariance.copy())
        result.mean[self._free] = self._home + self._scale * mean
        result.covariance[np.ix_(self._free, self._free)] = covariance * np.outer(
            self._scale, self._scale
        )
        return result
