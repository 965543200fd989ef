"""A differential drive with range-bearing sensors, and their systematic errors.

The state is the base's pose (x, y, yaw) in the map, on the clock of the motion input. The yaw is
not wrapped. Each error is zero on a perfect robot.
"""

from __future__ import annotations

import math
from functools import cache
from struct import Struct
from typing import Any, NamedTuple

import casadi as ca

from ..solver import ResidualModel
from ..solver.model import wrap


class MotionErrors(NamedTuple):
    speed_scale: Any = 0.0
    turn_scale: Any = 0.0
    turn_bias: Any = 0.0
    turn_slip: Any = 0.0
    travel_angle: Any = 0.0
    command_delay: Any = 0.0

    def extra(self, forward: float, turn: float, moving_time: float) -> tuple[float, float]:
        """What they add to a distance and a turn: `move`, for plain numbers."""
        slip = self.turn_slip * math.copysign(turn, forward) if forward else 0.0
        extra_turn = self.turn_scale * turn + self.turn_bias * moving_time
        return self.speed_scale * forward - slip, extra_turn


class SensorErrors(NamedTuple):
    range_scale: Any = 0.0
    range_offset: Any = 0.0
    yaw: Any = 0.0
    forward_offset: Any = 0.0
    delay: Any = 0.0
    depth_share: Any = 0.0
    bearing_scale: Any = 0.0
    left_offset: Any = 0.0

    def shifted(self, x: Any, y: Any) -> tuple[Any, Any]:
        """Where a sensor that is said to sit at (x, y) on the base does sit."""
        return x + self.forward_offset, y + self.left_offset


class Step(NamedTuple):
    """What the motion input says of an interval: the model's u."""

    forward: Any  # the chord, in the frame halfway through the turn, where an arc is straight
    left: Any
    turn: Any
    sure_forward: Any  # the same, or zero if it may be mere noise, which must not calibrate
    sure_turn: Any
    moving_time: Any  # with a gyro: minus the time for which it gave the turn
    forward_sigma: Any
    left_sigma: Any
    turn_sigma: Any
    forward_jitter: Any  # the share of that variance that is in the reading, not in the motion
    turn_jitter: Any
    speed: Any = 0.0  # For a prediction: these carry the command delay's uncertainty.
    turn_rate: Any = 0.0
    assumed_delay: Any = 0.0


class Sighting(NamedTuple):
    """One landmark in one frame: the first part of the model's y."""

    landmark_x: Any
    landmark_y: Any
    range: Any
    bearing: Any
    has_range: Any
    has_bearing: Any
    rise: Any = 0.0  # of the landmark above the sensor, if the range is a distance in space


class Viewpoint(NamedTuple):
    """Where a frame was taken, seen from its stage: the second part of y."""

    x: Any
    y: Any
    turn: Any
    cos_turn: Any
    sin_turn: Any
    sure_forward: Any
    position_variance: Any  # of the motion between stage and frame
    turn_variance: Any
    speed: Any  # averaged around the frame, so that its noise does not pass for a signal
    turn_rate: Any
    assumed_delay: Any  # already taken off the stamp; the rest acts to first order
    range_variance: Any
    bearing_variance: Any
    mount_x: Any
    mount_y: Any
    mount_yaw: Any
    onboard: Any
    sensor: Any
    sure_slip: Any = 0.0  # the turn that `turn_slip` acts on, signed like the way
    assumed_cos: Any = 0.0  # Unless both are zero, the learnt offsets lie along this heading.
    assumed_sin: Any = 0.0

    def packed(self) -> bytes:
        """As a horizon takes it."""
        return _VIEW.pack(*self)


def retimed(view: bytes, twist: tuple[float, float], assumed_delay: float) -> bytes:
    """A packed viewpoint, for another frame from the same place."""
    timing = _TRIPLE.pack(twist[0], twist[1], assumed_delay)
    return view[:_SPEED_BYTE] + timing + view[_SPEED_BYTE + _TRIPLE.size :]


def with_assumed_heading(view: bytes, stage_heading: float) -> bytes:
    """A packed viewpoint, for a frame that does not show the heading.

    While nothing else shows it either, a fit could explain noise by the product of two unknowns,
    the heading and the offsets, and would swing the heading about to do so.
    """
    _, _, turn = _TRIPLE.unpack_from(view)
    heading = stage_heading + turn
    return view[: -_PAIR.size] + _PAIR.pack(math.cos(heading), math.sin(heading))


_VIEW, _TRIPLE, _PAIR = Struct(f"{len(Viewpoint._fields)}d"), Struct("3d"), Struct("2d")
_SPEED_BYTE = 8 * Viewpoint._fields.index("speed")
_Y = Sighting._fields + Viewpoint._fields
TWIST = slice(_Y.index("speed"), _Y.index("turn_rate") + 1)


def move(pose: Any, step: Step, errors: MotionErrors, noise: Any) -> Any:
    slip = errors.turn_slip * ca.fabs(step.sure_turn) * ca.sign(step.sure_forward)
    extra_forward = errors.speed_scale * step.sure_forward - slip
    extra_turn = errors.turn_scale * step.sure_turn + errors.turn_bias * step.moving_time
    lag = errors.command_delay - step.assumed_delay
    # Noise in a reading is scaled along with it. Leaving that out would bias the scales low.
    forward_jitter = step.forward_jitter * (step.sure_forward != 0)
    forward_sigma = step.forward_sigma * (1 + forward_jitter * errors.speed_scale)
    turn_sigma = step.turn_sigma * (
        1 + step.turn_jitter * (step.sure_turn != 0) * errors.turn_scale
    )
    forward = step.forward + extra_forward - lag * step.speed + forward_sigma * noise[0]
    left = step.left + step.left_sigma * noise[1]
    turn = step.turn + extra_turn - lag * step.turn_rate + turn_sigma * noise[2]
    direction = pose[2] + 0.5 * turn + errors.travel_angle
    return pose + ca.vertcat(_rotate(ca.cos(direction), ca.sin(direction), forward, left), turn)


def sensor_pose(
    pose: Any, view: Viewpoint, motion: MotionErrors, errors: SensorErrors
) -> tuple[Any, Any]:
    """Position and heading in the map. A frame is near its stage, so small angles will do."""
    lag = motion.command_delay + errors.delay - view.assumed_delay
    extra_turn = -lag * view.turn_rate
    learnt = ca.vertcat(errors.forward_offset, errors.left_offset)
    follows = 1 - view.assumed_cos**2 - view.assumed_sin**2
    mount = ca.vertcat(view.mount_x, view.mount_y) + follows * learnt
    mount = _rotate(1, extra_turn, mount[0], mount[1])
    reach = _rotate(view.cos_turn, view.sin_turn, mount[0] - lag * view.speed, mount[1])
    forward = view.x + motion.speed_scale * view.sure_forward - motion.turn_slip * view.sure_slip
    offset = _rotate(1, motion.travel_angle, forward, view.y) + reach
    position = pose[:2] + _rotate(ca.cos(pose[2]), ca.sin(pose[2]), offset[0], offset[1])
    position += _rotate(view.assumed_cos, view.assumed_sin, learnt[0], learnt[1])
    return position, pose[2] + view.turn + extra_turn + view.mount_yaw


def residual(
    pose: Any, seen: Sighting, view: Viewpoint, motion: MotionErrors, errors: SensorErrors
) -> Any:
    position, heading = sensor_pose(pose, view, motion, errors)
    # A station looks the other way, and measures its bearing from the map's x axis.
    ray = (2 * view.onboard - 1) * (ca.vertcat(seen.landmark_x, seen.landmark_y) - position)
    ray[0] = ca.if_else(ca.sumsqr(ray) > 1e-12, ray[0], 1e-6)  # on the landmark: any direction
    bearing = wrap(ca.atan2(ray[1], ray[0]) - view.onboard * heading - errors.yaw)
    distance = ca.sqrt(ca.sumsqr(ray) + seen.rise**2) * (
        1 - errors.depth_share * (1 - ca.cos(bearing))
    )
    range_error = (1 + errors.range_scale) * distance + errors.range_offset - seen.range
    bearing_error = wrap((1 + errors.bearing_scale) * bearing - seen.bearing)
    parallax = seen.has_range * view.position_variance / ca.fmax(seen.range**2, 1e-4)
    bearing_variance = view.bearing_variance + view.onboard * view.turn_variance + parallax
    return ca.vertcat(
        range_error * (seen.has_range / ca.sqrt(view.range_variance + view.position_variance)),
        bearing_error * (seen.has_bearing / ca.sqrt(bearing_variance)),
    )


@cache
def robot_model(calibrated_sensors: int) -> ResidualModel:
    """θ is the motion's errors, then each sensor's. With no sensor to calibrate there is no θ."""
    u, seen, view = _symbols(Step), _symbols(Sighting), _symbols(Viewpoint)
    motion, errors, theta = MotionErrors(), SensorErrors(), []
    if calibrated_sensors:
        motion = _symbols(MotionErrors)
        sensors = [_symbols(SensorErrors) for _ in range(calibrated_sensors)]
        chosen = [view.sensor == index if len(sensors) > 1 else 1 for index in range(len(sensors))]
        errors = SensorErrors._make(
            sum(flag * value for flag, value in zip(chosen, values, strict=True))
            for values in zip(*sensors, strict=True)
        )
        theta = [*motion, *(value for sensor in sensors for value in sensor)]
    x, e, c = ca.SX.sym("x", 3), ca.SX.sym("e", 3), ca.SX.sym("c", 0)
    p, y = ca.vertcat(c, *theta), ca.vertcat(*seen, *view)
    return ResidualModel(
        ca.Function("move", [x, ca.vertcat(*u), p, e, c], [move(x, u, motion, e)]),
        ca.Function("see", [x, p, y, c], [residual(x, seen, view, motion, errors)]),
    )


def _rotate(cos: Any, sin: Any, x: Any, y: Any) -> Any:
    return ca.vertcat(cos * x - sin * y, sin * x + cos * y)


def _symbols(kind: Any) -> Any:
    return kind._make(ca.SX.sym(name) for name in kind._fields)
