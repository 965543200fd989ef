"""A Kalman filter on the robot's own model. It carries the rivals of the horizon's estimate."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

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
from ..calibration import Calibration
from .gaussian import Detection, Spread
from .joint import GATE

NEAREST = 1e-3  # m
State = np.ndarray  # the mean of (pose, θ), and then their covariance, flat


class Forecast(NamedTuple):
    """Where a sensor is expected to be, and how it is expected to err."""

    pose: Sequence[float]
    spread: Spread
    errors: SensorErrors
    range_doubts: Sequence[float]  # the covariance of range scale, offset and depth share
    bearing_scale_variance: float

    def detections(self, readings: list[tuple[float, float]], view: Viewpoint) -> list[Detection]:
        """The ranges and bearings that a perfect sensor would have read."""
        ss, so, sd, oo, od, dd = self.range_doubts
        result = []
        for reading in readings:
            r, bearing, off_axis = corrected(self.errors, *reading)
            r, d = r if r > NEAREST else NEAREST, -r * off_axis
            doubt = r * (r * ss + 2 * (so + d * sd)) + oo + d * (2 * od + d * dd)
            across = view.bearing_variance + self.bearing_scale_variance * bearing * bearing
            result.append(Detection(r, bearing, view.range_variance + doubt, across))
        return result


def corrected(errors: SensorErrors, distance: float, bearing: float) -> tuple[float, float, float]:
    """A reading less the sensor's own errors, but for its yaw; and 1 − cos of its bearing."""
    bearing = math.remainder(bearing, math.tau) / (1 + errors.bearing_scale)
    off_axis = 1 - math.cos(bearing)
    gain = (1 + errors.range_scale) * (1 - errors.depth_share * off_axis)
    return (distance - errors.range_offset) / (gain if gain > 0.1 else 0.1), bearing, off_axis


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
        self._forecasts = []
        for index in range(sensors):
            motion, errors = MotionErrors(), SensorErrors()
            if calibration.sensors:
                motion = MotionErrors._make(p[i] for i in calibration.motion(theta))
                errors = SensorErrors._make(p[i] for i in calibration.sensor(theta, index))
            position, heading = sensor_pose(x, view, motion, errors)
            pose = ca.vertcat(position, heading + errors.yaw)
            ranging = errors.range_scale, errors.range_offset, errors.depth_share
            J = ca.jacobian(ca.vertcat(pose, *ranging, errors.bearing_scale), z)
            offset = view.position_variance, view.position_variance, view.turn_variance
            C = J @ P @ J.T + ca.diag(ca.vertcat(*offset, 0, 0, 0, 0))
            blocks = [C[k + i, k + j] for k in (0, 3) for i in range(3) for j in range(i, 3)]
            forecast = ca.vertcat(pose, *blocks, C[6, 6], *errors)
            self._forecasts.append(_callable(state, ca.vertcat(*view), forecast))

    def split(self, state: State) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the covariance, as views."""
        return state[: self._size], state[self._size :].reshape(self._size, -1)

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
        return result[2:].copy(), min(0.5 * (misfit + widening), 0.5 * GATE)

    def forecast(self, state: State, view: Viewpoint) -> Forecast:
        v = self._forecasts[view.sensor](state, view).tolist()
        return Forecast(v[:3], tuple(v[3:9]), SensorErrors._make(v[16:]), v[9:15], v[15])


def _callable(state: Any, given: Any, result: Any) -> Callable[[State, tuple], np.ndarray]:
    """Evaluates through buffers, which is many times faster. A call overwrites the last result."""
    import casadi as ca

    buffer, evaluate = ca.Function("step", [state, given], [ca.densify(result)]).buffer()
    first, second, output = (np.zeros(symbol.numel()) for symbol in (state, given, result))
    buffer.set_arg(0, first.data)
    buffer.set_arg(1, second.data)
    buffer.set_res(0, output.data)

    def call(state: State, values: tuple, _alive: object = buffer) -> np.ndarray:
        first[:], second[:] = state, values
        evaluate()
        return output

    return call
