"""GTSAM's incremental fixed-lag smoother as a landmark localiser."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

import gtsam
import numpy as np

from mhe_ros import Config

_LANDMARKS = 10**9  # keys from here on


class GtsamLocaliser:
    """Its variables are the sensor's poses, so that GTSAM's own C++ factors do all the work.

    Landmarks are held by tight priors, and only while they are within the lag.
    """

    def __init__(
        self, landmarks: Mapping, config: Config, start: float, lag: float, robust: bool
    ) -> None:
        settings = gtsam.ISAM2Params()
        settings.findUnusedFactorSlots = True
        self._smoother = gtsam.IncrementalFixedLagSmoother(lag, settings)
        sensor, motion = config.sensors[0], config.motion
        self._landmarks, self._lag = landmarks, lag
        self._mount = gtsam.Pose2(*(sensor.pose or (0, 0, 0)))
        self._unmount = self._mount.inverse()
        densities = np.square([motion.forward_noise, motion.lateral_noise, motion.turn_noise])
        self._diffusion = self._at_sensor(densities)
        self._motion_noise: dict[float, object] = {}
        self._pinned = gtsam.noiseModel.Isotropic.Sigma(2, 1e-5)
        self._noises = [
            gtsam.noiseModel.Diagonal.Sigmas(np.array(sigmas))
            for sigmas in ([sensor.bearing_sigma, sensor.range_sigma], [sensor.range_sigma])
        ]
        if robust:
            loss = gtsam.noiseModel.mEstimator.Cauchy.Create(2.385)
            self._noises = [gtsam.noiseModel.Robust.Create(loss, n) for n in self._noises]
        self._last_seen: dict[object, tuple[int, float]] = {}
        self._next_landmark = _LANDMARKS
        self._graph, self._values, self._stamps = gtsam.NonlinearFactorGraph(), gtsam.Values(), {}

        self._key, self._time = 0, start
        self._pose = gtsam.Pose2(*config.initial_pose).compose(self._mount)
        prior = gtsam.noiseModel.Gaussian.Covariance(
            self._at_sensor(np.square(config.initial_sigma))
        )
        self._graph.addPriorPose2(0, self._pose, prior)
        self._values.insert(0, self._pose)
        self._stamps[0] = start

    def move(self, time: float, increment: tuple[float, float, float]) -> None:
        elapsed = round(time - self._time, 6)
        if elapsed not in self._motion_noise:
            covariance = self._diffusion * max(elapsed, 1e-4)
            self._motion_noise[elapsed] = gtsam.noiseModel.Gaussian.Covariance(covariance)
        step = self._unmount.compose(gtsam.Pose2(*increment)).compose(self._mount)
        noise = self._motion_noise[elapsed]
        self._graph.add(gtsam.BetweenFactorPose2(self._key, self._key + 1, step, noise))
        self._key, self._time, self._pose = self._key + 1, time, self._pose.compose(step)
        self._values.insert(self._key, self._pose)
        self._stamps[self._key] = time

    def observe(self, observations: Iterable[tuple[int, float, float]]) -> None:
        key = self._key
        for name, distance, bearing in observations:
            if name not in self._landmarks:
                continue
            landmark = self._landmark_key(name)
            if math.isnan(bearing):
                factor = gtsam.RangeFactor2D(key, landmark, distance, self._noises[1])
            else:
                angle = gtsam.Rot2(bearing)
                factor = gtsam.BearingRangeFactor2D(key, landmark, angle, distance, self._noises[0])
            self._graph.add(factor)

    def update(self) -> tuple[tuple[float, float, float], np.ndarray]:
        """The base's pose, and the covariance of the sensor's in its own frame."""
        self._smoother.update(self._graph, self._values, self._stamps)
        self._graph, self._values, self._stamps = gtsam.NonlinearFactorGraph(), gtsam.Values(), {}
        self._pose = self._smoother.calculateEstimatePose2(self._key)
        base = self._pose.compose(self._unmount)
        return (base.x(), base.y(), base.theta()), self._smoother.marginalCovariance(self._key)

    def estimate(self) -> tuple[tuple[float, float, float], np.ndarray]:
        """The base's pose, and its covariance in the map."""
        pose, covariance = self.update()
        to_map = np.eye(3)
        to_map[:2, :2] = gtsam.Rot2(pose[2]).matrix()
        to_map = to_map @ self._mount.AdjointMap()
        return pose, to_map @ covariance @ to_map.T

    def _landmark_key(self, name: int) -> int:
        """A landmark that has aged out of the lag comes back under a new key."""
        key, seen = self._last_seen.get(name, (0, -math.inf))
        if self._time - seen > 0.9 * self._lag:
            key = self._next_landmark = self._next_landmark + 1
            point = np.array(self._landmarks[name], dtype=float)
            self._values.insert(key, point)
            self._graph.addPriorPoint2(key, point, self._pinned)
        self._stamps[key], self._last_seen[name] = self._time, (key, self._time)
        return key

    def _at_sensor(self, variances: np.ndarray) -> np.ndarray:
        adjoint = self._unmount.AdjointMap()
        return adjoint @ np.diag(variances) @ adjoint.T
