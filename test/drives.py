"""Simulated drives, fed to an estimator."""

from typing import NamedTuple

import numpy as np

from mhe_ros import Estimator
from mhe_ros.estimator import config_from_parameters
from mhe_ros.geometry import wrap
from mhe_ros.sim import Simulator, SimulatorConfig

UNCALIBRATED = {"calibrate": False}
NO_START = {"initial_pose": None}


class Cycle(NamedTuple):
    t: float
    error: np.ndarray  # NaN while no pose is given
    covariance: np.ndarray


class Drive:
    """`world` and `settings` are the simulator's and the estimator's parameters."""

    def __init__(self, world=None, settings=None, kind=Estimator, landmarks=None):
        self.simulator = Simulator(SimulatorConfig.from_parameters(world or {}))
        config = config_from_parameters(self.simulator.estimator_parameters() | (settings or {}))
        self.estimator = kind(self.simulator.landmarks | (landmarks or {}), config)
        self.epoch = 0.0  # added to the simulator's time
        self._ticks = 0

    @property
    def now(self):
        return self.epoch + self.simulator.time

    def run(self, duration, motion=None, scans=None):
        """Updates ten times a second. `motion` and `scans` stand in for `move` and `see`."""
        cycles = []
        for tick in self.simulator.run(duration):
            tick = tick._replace(t=self.epoch + tick.t)
            (motion or self.move)(tick)
            for t, seen in tick.scans:
                (scans or self.see)(self.epoch + t, seen)
            if self._ticks % round(0.1 / self.simulator.period) == 0:
                cycles.append(self._cycle(tick))
            self._ticks += 1
        return cycles

    def move(self, tick):
        if self.estimator.config.motion.source == "odom":
            self.estimator.add_odometry(tick.t, *tick.odometry)
        elif tick.command:
            self.estimator.add_velocity(tick.t, *tick.command)

    def see(self, t, seen):
        self.estimator.add_observations(t, seen)

    def calibration(self):
        return {e.name.replace("calibration.", ""): e for e in self.estimator.report().calibration}

    def _cycle(self, tick):
        estimate = self.estimator.update(tick.t)
        if estimate is None:
            return Cycle(tick.t, np.full(3, np.nan), np.eye(3))
        assert_sound(estimate)
        error = estimate.pose - tick.truth
        error[2] = wrap(error[2])
        return Cycle(tick.t, error, estimate.covariance)


def ignore(*_):
    pass


def assert_sound(estimate):
    assert np.isfinite(estimate.pose).all() and np.isfinite(estimate.covariance).all()
    assert (estimate.covariance == estimate.covariance.T).all()
    np.linalg.cholesky(estimate.covariance)


def distances(cycles):
    return np.array([np.hypot(*cycle.error[:2]) for cycle in cycles])


def rmse(cycles):
    return np.sqrt(np.mean(distances(cycles) ** 2))


def nees(cycle):
    return cycle.error @ np.linalg.solve(cycle.covariance, cycle.error)


def ranges_only(seen):
    return [(name, distance, None) for name, distance, _ in seen]


def bearings_only(seen):
    return [(name, None, bearing) for name, _, bearing in seen]
