"""From dead reckoning to the model's `Step`, and to the twist around a frame."""

from __future__ import annotations

import math
from typing import NamedTuple

from ....models.robot import Step
from .pace import Pace, calm, if_sure, pace_after, steadied
from .reckoning import Reckoning, reckoning_at
from .tables import Tables, sample_index

SLIP_DOUBT = 1.0  # s; times the squared twist, per second for which the wheels slip
AT_REST = 0.25  # of the motion's noise. Not zero: a parked robot may be nudged.
NO_STEP = Step._make([0.0] * len(Step._fields))
_SHORTEST_REACH, _LONGEST_REACH = 0.1, 0.4  # s on either side of a frame
_NOISY_FORWARD, _NOISY_TURN = 0.025, 0.04  # m/√s and rad/√s of jitter that take the longest


class Noise(NamedTuple):
    """Densities, and how they are used."""

    forward: float
    lateral: float
    turn: float
    gyro: float  # without one, that of the turn
    paced: bool  # If not, all is left out that only matters to θ.
    holds: bool  # A robot whose odometry has not changed for a while is taken to rest.


class Stage(NamedTuple):
    time: float
    reckoning: Reckoning
    speed: Pace = Pace()  # up to here, so free of the next step's noise
    turn_rate: Pace = Pace()
    rests: bool = False
    step: Step = NO_STEP  # that led here


def next_stage(
    log: Tables, noise: Noise, stage: Stage, time: float, slips: bool, least: tuple[float, float]
) -> Stage:
    """Time may run backwards. The step has at `least` these sigmas of position and heading."""
    end, elapsed = reckoning_at(log, time), time - stage.time
    step = _step(log, noise, stage, time, end, slips, least)
    speed, turn_rate = stage.speed, stage.turn_rate
    if noise.paced and elapsed > 0.0:
        speed = pace_after(speed, step.forward, elapsed, step.forward_sigma)
        turn_rate = pace_after(turn_rate, step.turn, elapsed, step.turn_sigma)
    return Stage(time, end, speed, turn_rate, speed.steady == 0.0 == turn_rate.steady, step)


def _step(
    log: Tables,
    noise: Noise,
    stage: Stage,
    time: float,
    end: Reckoning,
    slips: bool,
    least: tuple[float, float],
) -> Step:
    start, elapsed = stage.reckoning, abs(time - stage.time)
    if elapsed == 0.0:
        return NO_STEP
    if noise.holds and stage.rests and end == start:
        elapsed *= AT_REST**2  # Only the variances are left to depend on it.
    dx, dy, turn = end.x - start.x, end.y - start.y, end.yaw - start.yaw
    moving_time, doubt = end.moving_time - start.moving_time, abs(end.doubt - start.doubt)
    cos, sin = math.cos(start.yaw + 0.5 * turn), math.sin(start.yaw + 0.5 * turn)
    forward, left = cos * dx + sin * dy, cos * dy - sin * dx
    if slips:
        doubt += SLIP_DOUBT * (forward**2 + turn**2) / elapsed
    by_gyro = min(abs(moving_time) / elapsed, 1.0)
    turn_density = noise.turn**2 + (noise.gyro**2 - noise.turn**2) * by_gyro
    turn_variance = turn_density * elapsed + doubt
    # The heading wanders within the step, too.
    left_variance = noise.lateral**2 * elapsed + doubt + forward**2 * turn_variance / 12
    sure_forward = sure_turn = forward_share = turn_share = 0.0
    if noise.paced:
        sample = log.samples[sample_index(log, time)]
        sure_forward = if_sure(stage.speed, forward, elapsed, sample.forward_jitter)
        sure_turn = if_sure(stage.turn_rate, turn, elapsed, sample.turn_jitter)
        forward_share = _share(sample.forward_jitter**2, noise.forward**2)
        turn_share = _share(sample.turn_jitter**2, turn_density)
        if stage.rests and sure_forward == 0.0 == sure_turn:  # Jitter does not make it veer.
            moving_time = min(moving_time, 0.0)
    return Step(
        forward,
        left,
        turn,
        sure_forward,
        sure_turn,
        moving_time,
        max(math.sqrt(noise.forward**2 * elapsed + doubt), least[0]),
        max(math.sqrt(left_variance), least[0]),
        max(math.sqrt(turn_variance), least[1]),
        forward_share,
        turn_share,
        speed=0.0,
        turn_rate=0.0,
        assumed_delay=0.0,
    )


def _share(part: float, whole: float) -> float:
    return min(part / whole, 1.0) if whole > 0.0 else 0.0


def without_jitter(stage: Stage, step: Step, elapsed: float) -> Step:
    """At a steady pace. Noise that is in a residual and in its slopes too would pull on θ."""
    forward = steadied(stage.speed, step.forward, elapsed, step.forward_sigma, step.forward_jitter)
    turn = steadied(stage.turn_rate, step.turn, elapsed, step.turn_sigma, step.turn_jitter)
    sure = forward if step.sure_forward else 0.0, turn if step.sure_turn else 0.0
    return _with_motion(step, forward, turn, sure)


def calm_step(stage: Stage, elapsed: float, noise: tuple[float, float, float]) -> Step:
    """The step that led to the stage, as calm as is known once its e is solved for."""
    step = stage.step
    forward, turn = stage.speed.steady * elapsed, stage.turn_rate.steady * elapsed
    if math.isnan(forward):
        jitter = step.forward_jitter * step.forward_sigma * noise[0]
        forward = step.sure_forward + jitter if step.sure_forward else 0.0
    if math.isnan(turn):
        jitter = step.turn_jitter * step.turn_sigma * noise[2]
        turn = step.sure_turn + jitter if step.sure_turn else 0.0
    return _with_motion(step, forward, turn, (forward, turn))


def _with_motion(step: Step, forward: float, turn: float, sure: tuple[float, float]) -> Step:
    return Step(*((forward, step.left, turn) + sure + step[5:]))


def twist_around(
    log: Tables, noise: Noise, stage: Stage, time: float
) -> tuple[float, float, float]:
    """Speed and turn rate: how a delay would move the robot. Then, when those will be final.

    They are averaged over the time around, as far as that is known, since noise left in them would
    make the delay look better known than it is.
    """
    sample, known = log.samples[sample_index(log, time)], log.samples[log.state[0].samples - 1].time
    noisy = max(sample.forward_jitter / _NOISY_FORWARD, sample.turn_jitter / _NOISY_TURN)
    reach = min(max(noisy * _LONGEST_REACH, _SHORTEST_REACH), _LONGEST_REACH)
    begin, until = time - reach, min(time + reach, max(known, time))
    start, end, elapsed = reckoning_at(log, begin), reckoning_at(log, until), until - begin
    way = calm(stage.speed, end.way - start.way, elapsed, sample.forward_jitter, noise.forward)
    turn = calm(stage.turn_rate, end.yaw - start.yaw, elapsed, sample.turn_jitter, noise.turn)
    return way / elapsed, turn / elapsed, time + reach
