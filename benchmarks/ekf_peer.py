"""An extended Kalman filter on our own model: with `calibrate`, it has our calibration states."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping

import casadi as ca
import numpy as np

from mhe_ros import Config
from mhe_ros.estimator.calibration.priors import Calibration
from mhe_ros.geometry import Pose, between
from mhe_ros.models.robot import Step, Viewpoint, robot_model


class Ekf:
    """An innovation beyond `outlier_threshold` loses weight, by dynamic covariance scaling."""

    def __init__(self, landmarks: Mapping, config: Config, start: float) -> None:
        calibration, sensor = Calibration(config), config.sensors[0]
        model, prior = robot_model(calibration.sensors), calibration.prior
        variances = np.append(np.square(config.initial_sigma), prior.covariance.diagonal())
        self._size = size = len(variances)
        self._belief = np.concatenate([config.initial_pose, prior.mean, np.diag(variances).ravel()])
        self._landmarks, self._time, motion = landmarks, start, config.motion
        self._densities = np.array([motion.forward_noise, motion.lateral_noise, motion.turn_noise])
        self._view = Viewpoint._make([0.0] * len(Viewpoint._fields))._replace(
            **dict(zip(("mount_x", "mount_y", "mount_yaw"), sensor.pose or (0, 0, 0), strict=True)),
            range_variance=sensor.range_sigma**2,
            bearing_variance=sensor.bearing_sigma**2,
            cos_turn=1.0,
            onboard=1.0,
        )

        x, u, p, e, c, y = model.symbols()
        z, P = ca.vertcat(x, p), ca.SX.sym("P", size, size)
        f = ca.vertcat(model.dynamics(x, u, p, e, c), p)
        f, A, G = ca.substitute([f, ca.jacobian(f, z), ca.jacobian(f, e)], [e], [0 * e])
        self._predict = self._in_place(ca.veccat(z, P), u, ca.veccat(f, A @ P @ A.T + G @ G.T))

        r = model.residual(x, p, y, c)
        H, knee = ca.jacobian(r, z), config.outlier_threshold**2
        spread = H @ P @ H.T
        squared = ca.bilin(ca.inv(spread + np.eye(2)), r, r)
        scale = ca.fmin(1, 2 * knee / (knee + squared))
        K = P @ H.T @ ca.inv(spread + ca.DM.eye(2) / scale**2)
        after = P - K @ (H @ P)
        self._correct = self._in_place(
            ca.veccat(z, P), y, ca.veccat(z - K @ r, (after + after.T) / 2)
        )

    def move(self, time: float, increment: Pose) -> None:
        elapsed, turn, self._time = time - self._time, increment[2], time
        forward, left, _ = between((0.0, 0.0, 0.5 * turn), increment)
        sigmas = self._densities * math.sqrt(elapsed)
        moving = elapsed * any(increment)
        self._predict(Step(forward, left, turn, forward, turn, moving, *sigmas, 0.0, 0.0))
        if elapsed > 1e-4:
            self._view = self._view._replace(speed=forward / elapsed, turn_rate=turn / elapsed)

    def observe(self, observations: Iterable[tuple[int, float, float]]) -> None:
        for name, distance, bearing in observations:
            if name in self._landmarks:
                measured = (0.0, 1, 0) if math.isnan(bearing) else (bearing, 1, 1)
                self._correct((*self._landmarks[name], distance, *measured, 0.0, *self._view))

    def estimate(self) -> tuple[Pose, np.ndarray]:
        mean, covariance = np.split(self._belief, [self._size])
        return tuple(mean[:3].tolist()), covariance.reshape(self._size, -1)[:3, :3].copy()

    def _in_place(self, belief: ca.SX, given: ca.SX, result: ca.SX) -> Callable[[tuple], None]:
        buffer, evaluate = ca.Function("step", [belief, given], [ca.densify(result)]).buffer()
        argument, after = np.zeros(given.numel()), np.zeros_like(self._belief)
        buffer.set_arg(0, memoryview(self._belief))
        buffer.set_arg(1, memoryview(argument))
        buffer.set_res(0, memoryview(after))

        def step(values: tuple, _alive: object = buffer) -> None:
            argument[:] = values
            evaluate()
            self._belief[:] = after

        return step
