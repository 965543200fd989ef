"""Where the motion input alone puts the robot, at any recent time."""

from __future__ import annotations

import math
from typing import NamedTuple

from ....geometry import Pose, along_arc, between, compose
from .gyro import gyro_between, gyro_rate
from .tables import Row, Tables, sample_index

DEAD_ODOMETRY = 0.25  # m²/s and rad²/s of doubt while it is silent: the robot may be driving on
# A robot that has a gyro may well have it because its wheels skid in turns.
WHEEL_TURN_DOUBT = 0.1  # s; times the squared turn rate, per second without the gyro
MOST_BIAS = 0.1  # rad/s; a gyro that reads more is turning, whatever the wheels say
SETTLING_TIME = 0.5  # s before and after a drive in which the robot may sway


class Reckoning(NamedTuple):
    """A pose, and running totals."""

    x: float
    y: float
    yaw: float
    moving_time: float  # as the model takes it
    doubt: float  # variance that silence has added
    way: float  # forward


def reckoning_at(log: Tables, t: float) -> Reckoning:
    state, samples, index = log.state[0], log.samples, sample_index(log, t)
    while state.stale <= index:
        row = samples[state.stale]
        here = _reckon(log, samples[state.stale - 1], row.time)
        row.x, row.y, row.yaw, row.moving_time, row.doubt, row.way = here
        state.stale += 1
    return _reckon(log, samples[index], t)


def twist_at(log: Tables, t: float) -> tuple[float, float, float]:
    """The speed, the turn rate, and the rate of the model's `moving_time`."""
    sample = log.samples[sample_index(log, t)]
    live = sample.bridged or t - sample.time <= sample.hold
    moving = live and _moves(sample)
    speed, turn_rate = (sample.forward, sample.turn) if live else (0.0, 0.0)
    if not log.state[0].has_gyro:
        return speed, turn_rate, 1.0 if moving else 0.0
    rate = gyro_rate(log, t)
    if math.isnan(rate) or not (moving or abs(rate) > MOST_BIAS):
        return speed, turn_rate, 0.0
    return speed, rate, -1.0


def odometry_pose(log: Tables, t: float) -> Pose:
    """The odometry's own pose, carried on to `t`; for velocities, their integral."""
    here, sample = reckoning_at(log, t), log.samples[sample_index(log, t)]
    if math.isnan(sample.told_x):  # Before its first message, the odometry is where that puts it.
        sample = log.samples[min(1, log.state[0].samples - 1)]
    if math.isnan(sample.told_x):
        return here.x, here.y, here.yaw
    told = sample.told_x, sample.told_y, sample.told_yaw
    return compose(told, between(reckoning_at(log, sample.time), here))


def gyro_at_rest(log: Tables, since: float, known: float) -> tuple[float, float, float]:
    """The gyro's angle and time while the wheels stood still, and how far it has looked."""
    angle = duration = 0.0
    since = max(since, log.samples[0].time + SETTLING_TIME)
    while since + 2 * SETTLING_TIME <= known:
        end = since + SETTLING_TIME
        if reckoning_at(log, since - SETTLING_TIME) == reckoning_at(log, end + SETTLING_TIME):
            more, longer = gyro_between(log, since, end)
            angle, duration = angle + more, duration + longer
        since = end
    return angle, duration, since


def _reckon(log: Tables, sample: Row, t: float) -> Reckoning:
    """From a sample on to `t`."""
    state, elapsed = log.state[0], max(t - sample.time, 0.0)
    doubt, driven = sample.doubt, elapsed
    if elapsed > sample.hold:
        driven = elapsed if sample.bridged else sample.hold
        silence = elapsed - sample.hold
        if state.commanded:  # A driver stops the robot when commands cease, but who knows when.
            doubt += (sample.forward**2 + sample.turn**2) * sample.hold * min(silence, sample.hold)
        else:
            doubt += DEAD_ODOMETRY * silence
    moving, turned = driven if _moves(sample) else 0.0, sample.turn * driven
    if state.has_gyro:
        angle, heard = gyro_between(log, t - elapsed, t)
        if not (moving > 0.0 or doubt > sample.doubt or abs(angle) > MOST_BIAS * heard):
            angle = heard = 0.0  # at rest
        unheard = max(moving - heard, 0.0)
        turned = angle + ((1.0 + state.turn_scale) * sample.turn + state.turn_bias) * unheard
        moving, doubt = -heard, doubt + WHEEL_TURN_DOUBT * sample.turn**2 * unheard
    forward, start = sample.forward * driven, (sample.x, sample.y, sample.yaw)
    x, y, yaw = along_arc(start, forward, sample.left * driven, turned)
    return Reckoning(x, y, yaw, sample.moving_time + moving, doubt, sample.way + forward)


def _moves(sample: Row) -> bool:
    return sample.forward != 0.0 or sample.left != 0.0 or sample.turn != 0.0
