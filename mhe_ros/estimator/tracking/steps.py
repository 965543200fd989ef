"""Turns dead reckoning into the model's inputs: a stage's `Step`, and a frame's `Viewpoint`."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

from ...geometry import Pose, compose
from ...models.robot import MotionErrors, Step, Viewpoint, retimed
from ...parameters import Motion
from ..inputs import Frame, MotionLog, Reckoning, Rig
from .pace import Pace

SLIP_DOUBT = 1.0  # s; times the squared twist, per second for which the wheels slip
AT_REST = 0.25  # of the motion's noise. Not zero: a parked robot may be nudged.
_LOOSE, _HELD = 4.0, 0.02  # times the motion's noise
_SHORTEST_SPAN, _LONGEST_SPAN = 0.1, 0.4  # s
_NOISY = (0.025, 0.04)  # m/√s and rad/√s of jitter that take the longest
_NO_STEP = Step._make([0.0] * len(Step._fields))
Twist = tuple[float, float]  # speed and turn rate


@dataclass(slots=True)
class Stage:
    time: float
    reckoning: Reckoning
    speed: Pace = Pace()  # up to here, so free of the next step's noise
    turn_rate: Pace = Pace()
    step: Step = _NO_STEP  # that led here

    @property
    def rests(self) -> bool:
        return self.speed.steady == 0 == self.turn_rate.steady

    def next(self, time: float, reckoning: Reckoning, step: Step) -> Stage:
        elapsed = time - self.time
        root = math.sqrt(elapsed)
        speed = self.speed.after(step.forward, elapsed, step.forward_sigma / root)
        turn_rate = self.turn_rate.after(step.turn, elapsed, step.turn_sigma / root)
        return Stage(time, reckoning, speed, turn_rate, step)


@dataclass(slots=True)
class Span:
    """The time around a frame over which its twist is averaged.

    Noise left in the twist would make the delay look better known than it is.
    """

    time: float  # the frame's
    begin: float
    end: float
    travel: tuple[float, float]  # at `begin`
    jitter: tuple[float, float]


class Stepper:
    """Unless it is `paced`, it leaves out all that only matters to θ.

    If it `holds`, a robot whose odometry has not changed for a while is taken to rest.
    """

    def __init__(
        self, config: Motion, rig: Rig, log: MotionLog, paced: bool = True, holds: bool = False
    ) -> None:
        self.paced, self._holds = paced, holds and config.source != "cmd_vel"
        self._noise, self._rig, self._log = config, rig, log
        self._at_stage: dict[int, tuple[Pose, bytes]] = {}
        self._forward = config.forward_noise**2
        self._lateral = config.lateral_noise**2
        self.slips: Callable[[float, float], bool] = lambda begin, end: False
        self._turn = config.turn_noise**2
        self._gyro = config.gyro_noise**2 if config.imu_topic else None

    def step(self, stage: Stage, time: float, end: Reckoning) -> Step:
        """From `stage` to `time`, where dead reckoning is at `end`. Time may run backwards."""
        start, elapsed = stage.reckoning, abs(time - stage.time)
        if not elapsed:
            return _NO_STEP
        if self._holds and end == start and stage.rests:
            elapsed *= AT_REST**2  # Only the variances are left to depend on it.
        dx, dy, turn = end[0] - start[0], end[1] - start[1], end[2] - start[2]
        moving_time, doubt = end[3] - start[3], abs(end[4] - start[4])
        cos, sin = math.cos(halfway := start[2] + 0.5 * turn), math.sin(halfway)
        forward, left = cos * dx + sin * dy, cos * dy - sin * dx
        if self.slips(stage.time, time):
            doubt += SLIP_DOUBT * (forward * forward + turn * turn) / elapsed
        turn_density = self._turn
        if self._gyro is not None:
            turn_density += (self._gyro - self._turn) * min(abs(moving_time) / elapsed, 1.0)
        turn_variance = turn_density * elapsed + doubt
        sure_forward = sure_turn = forward_share = turn_share = 0.0
        if self.paced:
            forward_jitter, turn_jitter = self._log.sample_at(time).jitter
            sure_forward = stage.speed.if_sure(forward, elapsed, forward_jitter)
            sure_turn = stage.turn_rate.if_sure(turn, elapsed, turn_jitter)
            if self._forward:
                forward_share = forward_jitter * forward_jitter / self._forward
            if turn_density:
                turn_share = turn_jitter * turn_jitter / turn_density
        return Step(
            forward,
            left,
            turn,
            sure_forward,
            sure_turn,
            moving_time,
            math.sqrt(self._forward * elapsed + doubt),
            # The heading wanders within the step, too.
            math.sqrt(self._lateral * elapsed + doubt + forward * forward * turn_variance / 12),
            math.sqrt(turn_variance),
            forward_share if forward_share < 1.0 else 1.0,
            turn_share if turn_share < 1.0 else 1.0,
        )

    def step_to_present(self, stage: Stage, now: float, delay: float) -> tuple:
        """The values of the step to `now`, for motion that comes `delay` after its input."""
        log, time = self._log, now - delay
        step = _NO_STEP if time == stage.time else self.step(stage, time, log.at(time))
        if not delay:
            return step
        speed, turn_rate, _ = log.twist_at(time)
        return step.delayed(speed, turn_rate, delay)

    def loosened(self, step: Step, towards: float, elapsed: float) -> Step:
        """For a robot at rest that sees one landmark, in this direction.

        The poses that fit lie on a circle, and the arrival cost is a straight ellipse. If that
        grew thin, the fit would slide along it to wherever the noise makes the two cross.
        If it grew long, it would no longer hold the circle.
        """
        noise, root = self._noise, math.sqrt(elapsed)
        loose, held = _LOOSE * noise.forward_noise * root, _HELD * noise.lateral_noise * root
        ahead = abs(math.cos(towards)) > abs(math.sin(towards))
        return step._replace(
            forward_sigma=max(step.forward_sigma, loose) if ahead else held,
            left_sigma=held if ahead else max(step.left_sigma, loose),
            turn_sigma=max(step.turn_sigma, _LOOSE * noise.turn_noise * root),
        )

    def calm_step(self, stage: Stage, following: Stage, noise: Sequence[float]) -> tuple:
        """The values of the step between them, as calm as is known once its e is solved for."""
        step, elapsed = following.step, following.time - stage.time
        forward, turn = following.speed.steady, following.turn_rate.steady
        if forward is None:
            jitter = step.forward_jitter * step.forward_sigma * noise[0]
            forward = step.sure_forward and step.sure_forward + jitter
        else:
            forward *= elapsed
        if turn is None:
            turn = step.sure_turn and step.sure_turn + step.turn_jitter * step.turn_sigma * noise[2]
        else:
            turn *= elapsed
        return (forward, step.left, turn, forward, turn) + step[5:]

    def view_row(
        self, stage: Stage, frame: Frame, errors: MotionErrors | None, twist: Twist
    ) -> bytes:
        """The frame's viewpoint, packed. Those of frames at their stages hardly differ."""
        if errors is not None:
            view = self.viewpoint(stage, frame, False, errors).packed()
        else:
            mount, view = self._at_stage.get(frame.sensor) or (None, b"")
            if mount != self._rig.mount_of(frame):
                view = self.viewpoint(stage, frame, False, None).packed()
                self._at_stage[frame.sensor] = self._rig.mount_of(frame), view
        return retimed(view, twist, frame.stamp - frame.time) if self.paced else view

    def viewpoint(
        self, stage: Stage, frame: Frame, with_twist: bool, errors: MotionErrors | None
    ) -> Viewpoint:
        """Without `errors` it is at the stage.

        The stage's own step holds the same readings, so to learn the errors of turns from them
        here would count them twice: those are applied as they stand. The model keeps the errors
        of the way, lest a blend of them that leaves the track as it is seem observable.
        """
        step, x, y, turn = _NO_STEP, 0.0, 0.0, 0.0
        if errors is not None:
            step = self.step(stage, frame.time, self._log.at(frame.time))
            step = without_jitter(step, stage, frame.time - stage.time)
            turn = step.turn + errors.extra(0.0, step.sure_turn, step.moving_time)[1]
            x, y, _ = compose((0.0, 0.0, 0.5 * turn), (step.forward, step.left, 0.0))
            if stage.speed.steady == 0:  # As in `calm_step`: a controller's nudges are no pace.
                step = step._replace(sure_forward=0.0)
        sensor = self._rig.sensors[frame.sensor]
        mount_x, mount_y, mount_yaw = self._rig.mount_of(frame)
        speed, turn_rate = self.twist(stage, self.span(frame.time)) if with_twist else (0.0, 0.0)
        return Viewpoint(
            x=x,
            y=y,
            turn=turn,
            cos_turn=math.cos(turn),
            sin_turn=math.sin(turn),
            sure_forward=step.sure_forward,
            position_variance=0.5 * (step.forward_sigma**2 + step.left_sigma**2),
            turn_variance=step.turn_sigma**2,
            speed=speed,
            turn_rate=turn_rate,
            assumed_delay=frame.stamp - frame.time,
            range_variance=sensor.range_sigma**2,
            bearing_variance=sensor.bearing_sigma**2,
            mount_x=mount_x,
            mount_y=mount_y,
            mount_yaw=mount_yaw,
            onboard=sensor.model == "onboard",
            sensor=frame.sensor,
            sure_slip=step.sure_forward and math.copysign(step.sure_turn, step.sure_forward),
        )

    def span(self, time: float) -> Span:
        jitter = self._log.sample_at(time).jitter
        reach = _reach(jitter)
        return Span(time, time - reach, time + reach, self._log.travel(time - reach), jitter)

    def twist(self, stage: Stage, span: Span) -> Twist:
        """Speed and turn rate in the span, as far as known: how a delay would move the robot."""
        end, known, noise = span.end, self._log.times[-1], self._noise
        if end > known:
            end = known if known > span.time else span.time
        way, yaw = self._log.travel(end)
        forward, turn = way - span.travel[0], yaw - span.travel[1]
        elapsed, (forward_jitter, turn_jitter) = end - span.begin, span.jitter
        return (
            stage.speed.calm(forward, elapsed, forward_jitter, noise.forward_noise) / elapsed,
            stage.turn_rate.calm(turn, elapsed, turn_jitter, noise.turn_noise) / elapsed,
        )


@lru_cache(maxsize=4)  # The jitter is measured only now and then.
def _reach(jitter: tuple[float, float]) -> float:
    """Of a span, on either side of its frame."""
    reach = max(jitter[0] / _NOISY[0], jitter[1] / _NOISY[1]) * _LONGEST_SPAN
    return min(max(reach, _SHORTEST_SPAN), _LONGEST_SPAN)


def without_jitter(step: Step, stage: Stage, elapsed: float) -> Step:
    """At a steady pace. Noise that is in a residual and in its slopes too would pull on θ."""
    forward = stage.speed.steadied(step.forward, elapsed, step.forward_sigma, step.forward_jitter)
    turn = stage.turn_rate.steadied(step.turn, elapsed, step.turn_sigma, step.turn_jitter)
    return Step(
        forward, step.left, turn, step.sure_forward and forward, step.sure_turn and turn, *step[5:]
    )
