"""The estimator's own model, with derivatives, evaluated for many stages or sightings at once."""

from __future__ import annotations

from functools import cache, lru_cache

import casadi as ca
import numpy as np

from ...models import robot
from ...models.robot import MotionErrors, SensorErrors, Sighting, Step, Viewpoint

# The columns of a linearised sighting: the residual, then its derivatives.
BY_POINT, BY_POSE, BY_THETA = slice(1, 3), slice(3, 6), slice(6, None)
COLUMN = {name: index for index, name in enumerate(Sighting._fields + Viewpoint._fields)}
STEP_COLUMN = {name: index for index, name in enumerate(Step._fields)}
_AT_ONCE = 512


class _Rowwise:
    """A matrix expression as a function of arrays, with one row of each for each result."""

    def __init__(self, inputs: list[ca.SX], output: ca.SX) -> None:
        flat = ca.densify(ca.vec(output.T))
        self._function = ca.Function("rowwise", [ca.vertcat(*inputs)], [flat], {"cse": True})
        self._shape = output.shape if output.shape[1] > 1 else output.shape[:1]
        self._ends = np.cumsum([symbol.numel() for symbol in inputs]).tolist()
        self._mapped = lru_cache(64)(lambda count: self._function.map(count).buffer())

    def __call__(self, *arrays: np.ndarray) -> np.ndarray:
        """The last array sets the number of rows; any other may be one row for all."""
        count = len(arrays[-1])
        given, result = np.empty((count, self._ends[-1])), np.empty((count, *self._shape))
        for array, begin, end in zip(arrays, [0, *self._ends], self._ends, strict=False):
            given[:, begin:end] = array
        for first in range(0, count, _AT_ONCE):
            buffer, evaluate = self._mapped(min(count - first, _AT_ONCE))
            buffer.set_arg(0, given[first : first + _AT_ONCE].data)
            buffer.set_res(0, result[first : first + _AT_ONCE].data)
            evaluate()
        return result


class Model:
    """θ is the motion's errors, then each sensor's. All residuals are in sigmas."""

    def __init__(self, sensors: int) -> None:
        per_motion, per_sensor = len(MotionErrors._fields), len(SensorErrors._fields)
        pose, later, point = ca.SX.sym("pose", 3), ca.SX.sym("later", 3), ca.SX.sym("point", 2)
        theta, noise = ca.SX.sym("theta", per_motion + sensors * per_sensor), ca.SX.sym("noise", 3)
        step, row = ca.SX.sym("step", len(STEP_COLUMN)), ca.SX.sym("row", len(COLUMN))
        values = ca.vertsplit(row)
        seen = Sighting._make(values[: len(Sighting._fields)])
        seen = seen._replace(landmark_x=point[0], landmark_y=point[1])
        view = Viewpoint._make(values[len(Sighting._fields) :])
        motion = MotionErrors._make(ca.vertsplit(theta[:per_motion]))
        chosen = ca.vertcat(*(view.sensor == index for index in range(sensors)))
        own = ca.reshape(theta[per_motion:], per_sensor, sensors) @ (chosen if sensors > 1 else 1)
        errors = SensorErrors._make(ca.vertsplit(own))

        moved = robot.move(pose, Step._make(ca.vertsplit(step)), motion, noise)
        moved, spread = ca.substitute([moved, ca.jacobian(moved, noise)], [noise], [0 * noise])
        slopes = ca.jacobian(moved, ca.vertcat(pose, theta))
        self.move = _Rowwise([pose, theta, step], ca.horzcat(moved, spread, slopes))
        slip = ca.solve(spread, later - moved)  # the noise that it takes to get there
        self.slip = _Rowwise([pose, later, theta, step], slip)
        self.slip_slopes = _Rowwise([pose, later, theta, step], _sloped(slip, pose, later, theta))

        miss, inputs = robot.residual(pose, seen, view, motion, errors), [pose, point, theta, row]
        self.miss = _Rowwise(inputs, miss)
        self.miss_by_point = _Rowwise(inputs, _sloped(miss, point))
        self.miss_slopes = _Rowwise(inputs, _sloped(miss, point, pose, theta))

        position, heading = robot.sensor_pose(pose, view, motion, errors)
        bearing = seen.bearing / (1 + errors.bearing_scale)
        direction = bearing + errors.yaw + ca.if_else(view.onboard, heading, ca.pi)
        depth = 1 - seen.has_bearing * errors.depth_share * (1 - ca.cos(bearing))
        distance = (seen.range - errors.range_offset) / (1 + errors.range_scale) / depth
        distance = ca.sqrt(ca.fmax(ca.fmax(distance, 0) ** 2 - seen.rise**2, 1e-6))
        self.ray = _Rowwise([pose, theta, row], ca.vertcat(position, direction, distance, heading))

    def points(self, poses: np.ndarray, theta: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Where sightings with both range and bearing put their landmarks."""
        x, y, direction, distance, _ = self.ray(poses, theta, rows).T
        return np.column_stack([x + distance * np.cos(direction), y + distance * np.sin(direction)])


@cache
def model_for(sensors: int) -> Model:
    return Model(sensors)


def _sloped(residual: ca.SX, *variables: ca.SX) -> ca.SX:
    return ca.horzcat(residual, ca.jacobian(residual, ca.vertcat(*variables)))
