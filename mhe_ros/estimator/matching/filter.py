"""A Kalman filter on the robot's own model. It carries the rivals of the horizon's estimate."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...models.robot import (
    MotionErrors,
    SensorErrors,
    Sighting,
    Step,
    Viewpoint,
    robot_model,
    sensor_pose,
)
from ...solver.compiler import compiled_function
from ..calibration import Calibration
from .kernels.detections import GATE
from .kernels.gaussian import Gaussian

State = np.ndarray  # the mean of (pose, θ), and then their covariance, flat


class Filter:
    def __init__(self, calibration: Calibration, sensors: int) -> None:
        import casadi as ca

        model = robot_model(calibration.sensors)
        x, u, p, e, c, y = model.symbols()
        z = ca.vertcat(x, p)
        self._size = size = z.numel()
        entries = ca.SX.sym("P", size, size)

        def symmetric(matrix: Any) -> Any:
            return ca.triu2symm(ca.triu(matrix))

        state, P = ca.veccat(z, entries), symmetric(entries)
        f = ca.vertcat(model.dynamics(x, u, p, e, c), p)
        f, A, G = ca.substitute([f, ca.jacobian(f, z), ca.jacobian(f, e)], [e], [0 * e])
        self._move = _callable(state, u, ca.veccat(f, symmetric(A @ P @ A.T + G @ G.T)))

        r = model.residual(x, p, y, c)
        at, H = ca.SX.sym("at", 3), ca.jacobian(r, z)
        r, H = ca.substitute([r, H], [x], [at])
        r += H[:, :3] @ (x - at)
        HP = H @ P
        S = HP @ H.T + np.eye(2)
        K, misfit = HP.T @ ca.inv(S), ca.bilin(ca.inv(S), r, r)
        after = ca.veccat(misfit, ca.log(ca.det(S)), z - K @ r, symmetric(P - K @ HP))
        self._correct = _callable(state, ca.vertcat(at, y), after)

        view, theta = Viewpoint._make(ca.vertsplit(y)[len(Sighting._fields) :]), np.arange(size - 3)
        self._forecasts, costs = [], ca.SX.sym("costs", 2)
        for index in range(sensors):
            motion, errors = MotionErrors(), SensorErrors()
            if calibration.sensors:
                motion = MotionErrors._make(p[i] for i in calibration.motion(theta))
                errors = SensorErrors._make(p[i] for i in calibration.sensor(theta, index))
            position, heading = sensor_pose(x, view, motion, errors)
            pose = ca.vertcat(position, heading + errors.yaw)
            bends = (
                errors.range_scale,
                errors.range_offset,
                errors.depth_share,
                errors.bearing_scale,
            )
            J = ca.jacobian(ca.vertcat(pose, *bends), z)
            offset = view.position_variance, view.position_variance, view.turn_variance
            C = J @ P @ J.T + ca.diag(ca.vertcat(*offset, 0, 0, 0, 0))
            blocks = [C[k + i, k + j] for k in (0, 3) for i in range(3) for j in range(i, 3)]
            forecast = ca.vertcat(pose, *blocks, *bends, C[6, 6], position - x[:2], costs)
            self._forecasts.append(_callable(state, ca.vertcat(*view, costs), forecast))
        upper = [size * (i + 1) + j for i in range(3) for j in range(i, 3)]
        self._pose_entries = np.array([0, 1, 2, *upper])

    def split(self, state: State) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the covariance, as views."""
        return state[: self._size], state[self._size :].reshape(self._size, -1)

    def pose(self, state: State) -> Gaussian:
        return Gaussian(*state[self._pose_entries].tolist())

    def move(self, state: State, step: Step) -> State:
        return self._move(state, step).copy()

    def correct(
        self, state: State, at: Sequence[float], sighting: list[float], view: Viewpoint
    ) -> tuple[State, float]:
        """With the slopes `at` a pose. Also gives the cost. An outlier changes nothing."""
        result = self._correct(state, (*at, *sighting, *view))
        misfit, widening = result[:2].tolist()
        if not misfit < GATE:
            return state, 0.5 * GATE
        return result[2:].copy(), 0.5 * min(GATE, misfit + widening)

    def forecast(self, state: State, view: Viewpoint, *costs: float) -> np.ndarray:
        """The numbers of a `FORECAST`, until the next call."""
        return self._forecasts[view.sensor](state, view + costs)


def _callable(state: Any, given: Any, result: Any) -> Callable[[State, tuple], np.ndarray]:
    import casadi as ca

    return compiled_function(ca.Function("step", [state, given], [ca.densify(result)]))
