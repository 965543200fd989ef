"""GTSAM's batch solution for a map, as it is usually set up: robust, and with no calibration."""

from __future__ import annotations

import math

import gtsam
import numpy as np
from datasets import Dataset

from mhe_ros.estimator import config_from_parameters
from mhe_ros.estimator.inputs import MotionLog, Sample
from mhe_ros.geometry import between
from mhe_ros.offline.survey import Survey

_LANDMARKS = 10**9  # keys from here on


def batch_map(dataset: Dataset, known: dict | None, guess: Survey) -> dict[int, np.ndarray]:
    """GTSAM needs a first guess and a list of the landmarks that stand still; it gets ours.

    Its variables are the sensor's poses, one for each stamp.
    """
    config, noise = config_from_parameters(dataset.parameters), gtsam.noiseModel
    sensor, motion, log = config.sensors[0], config.motion, MotionLog(config.motion)
    for t, v, omega in dataset.odometry.tolist():
        log.add(t, Sample((v, 0.0, omega), math.inf))
    t, names = dataset.observations[:, :2].T
    seen = dataset.observations[np.isin(names, list(guess.map)) & (t >= dataset.odometry[0, 0])]
    times, keys = np.unique(seen[:, 0], return_inverse=True)
    graph, values = gtsam.NonlinearFactorGraph(), gtsam.Values()

    mount = gtsam.Pose2(*(sensor.pose or (0, 0, 0)))
    track = np.array([(estimate.t, *estimate.pose) for estimate in guess.track])
    track[:, 3] = np.unwrap(track[:, 3])
    for key, pose in enumerate(np.array([np.interp(times, track[:, 0], c) for c in track.T[1:]]).T):
        values.insert(key, gtsam.Pose2(*pose).compose(mount))
    for name, point in guess.map.items():
        values.insert(_LANDMARKS + name, np.array(point))
    for name, point in (known or {}).items():
        graph.addPriorPoint2(_LANDMARKS + name, np.array(point), noise.Isotropic.Sigma(2, 1e-5))
    if not known:
        graph.addPriorPose2(0, values.atPose2(0), noise.Isotropic.Sigma(3, 1e-3))

    densities = np.square([motion.forward_noise, motion.lateral_noise, motion.turn_noise])
    adjoint = mount.inverse().AdjointMap()
    diffusion = adjoint @ np.diag(densities) @ adjoint.T
    for key, (begin, end) in enumerate(zip(times, times[1:], strict=False)):
        step = mount.inverse() * gtsam.Pose2(*between(log.at(begin), log.at(end))) * mount
        spread = noise.Gaussian.Covariance(diffusion * max(end - begin, 1e-4))
        graph.add(gtsam.BetweenFactorPose2(key, key + 1, step, spread))

    both, alone = (
        noise.Robust.Create(noise.mEstimator.Cauchy.Create(2.385), noise.Diagonal.Sigmas(sigmas))
        for sigmas in ([sensor.bearing_sigma, sensor.range_sigma], [sensor.range_sigma])
    )
    for key, (_, name, distance, bearing) in zip(keys.tolist(), seen.tolist(), strict=True):
        pair = key, _LANDMARKS + int(name)
        if math.isnan(bearing):
            graph.add(gtsam.RangeFactor2D(*pair, distance, alone))
        else:
            graph.add(gtsam.BearingRangeFactor2D(*pair, gtsam.Rot2(bearing), distance, both))
    result = gtsam.LevenbergMarquardtOptimizer(graph, values).optimize()
    return {name: result.atPoint2(_LANDMARKS + name) for name in guess.map}
