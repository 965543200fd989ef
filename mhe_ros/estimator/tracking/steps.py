"""Turns dead reckoning into the model's inputs: a stage's `Step`, and a frame's `Viewpoint`."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from typing import Any

from ...geometry import Pose, compose
from ...models.robot import MotionErrors, Step, Viewpoint, retimed
from ...parameters import Motion
from ...solver.compiler import compiled
from ..inputs import Frame, MotionLog, Rig
from ..inputs.kernels import steps
from ..inputs.kernels.pace import Pace
from ..inputs.kernels.reckoning import Reckoning
from ..inputs.kernels.steps import NO_STEP, Noise, Stage

_LOOSE, _HELD = 4.0, 0.02  # times the motion's noise
Twist = tuple[float, float]  # speed and turn rate


@cache
def compiled_steps() -> tuple[Callable[..., Any], ...]:
    log, noise = MotionLog(Motion()).tables, Noise(0.0, 0.0, 0.0, 0.0, True, True)
    stage = Stage(0.0, Reckoning._make([0.0] * len(Reckoning._fields)))
    start = stage._replace(step=None)  # type: ignore[arg-type]  # What is None is not read.
    return (
        compiled(steps.next_stage, log, noise, start, 0.0, False, (0.0, 0.0)),
        compiled(steps.twist_around, log, noise, start, 0.0),
        compiled(steps.without_jitter, start, NO_STEP, 0.0),
        compiled(steps.calm_step, stage, 0.0, (0.0, 0.0, 0.0)),
    )


class Stepper:
    """Unless it is `paced`, it leaves out all that only matters to θ.

    If it `holds`, a robot whose odometry has not changed for a while is taken to rest.
    """

    def __init__(
        self, config: Motion, rig: Rig, log: MotionLog, paced: bool = True, holds: bool = False
    ) -> None:
        gyro = config.gyro_noise if config.imu_topic else config.turn_noise
        densities = config.forward_noise, config.lateral_noise, config.turn_noise, gyro
        self._noise = Noise(*densities, paced, holds and config.source != "cmd_vel")
        self.paced, self._rig, self._log = paced, rig, log
        self.slips: Callable[[float, float], bool] = lambda begin, end: False
        self._at_stage: dict[int, tuple[Pose, bytes]] = {}
        self._next, self._twist, self._without_jitter, self._calm_step = compiled_steps()

    def next(self, stage: Stage, time: float, least: tuple[float, float] = (0.0, 0.0)) -> Stage:
        """Time may run backwards. The step has at `least` these sigmas of position and heading."""
        slips = self.slips(stage.time, time)
        values = self._next(self._log.tables, self._noise, stage, time, slips, least)
        return tuple.__new__(Stage, values)  # `_make` takes twice as long.

    def twist(self, stage: Stage, time: float) -> tuple[float, float, float]:
        """Speed and turn rate around a frame, as far as known, and when they will be final."""
        return self._twist(self._log.tables, self._noise, stage, time)

    def step_to_present(self, stage: Stage, now: float, delay: float) -> tuple:
        """The values of the step to `now`, for motion that comes `delay` after its input."""
        time = now - delay
        step = NO_STEP if time == stage.time else self.next(stage, time).step
        return (*step[:-3], *self._log.twist_at(time)[:2], delay) if delay else step

    def without_jitter(self, stage: Stage, following: Stage) -> Step:
        """The step between them, at a steady pace."""
        return Step._make(self._without_jitter(stage, following.step, following.time - stage.time))

    def calm_step(self, stage: Stage, following: Stage, noise: tuple[float, ...]) -> tuple:
        """The values of the step between them, as calm as is known once its e is solved for."""
        return self._calm_step(following, following.time - stage.time, noise)

    def loosened(self, step: Step, towards: float, elapsed: float) -> Step:
        """For a robot at rest that sees one landmark, in this direction.

        The poses that fit lie on a circle, and the arrival cost is a straight ellipse. If that
        grew thin, the fit would slide along it to wherever the noise makes the two cross.
        If it grew long, it would no longer hold the circle.
        """
        noise, root = self._noise, math.sqrt(elapsed)
        loose, held = _LOOSE * noise.forward * root, _HELD * noise.lateral * root
        ahead = abs(math.cos(towards)) > abs(math.sin(towards))
        return step._replace(
            forward_sigma=max(step.forward_sigma, loose) if ahead else held,
            left_sigma=held if ahead else max(step.left_sigma, loose),
            turn_sigma=max(step.turn_sigma, _LOOSE * noise.turn * root),
        )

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
        step, x, y, turn = NO_STEP, 0.0, 0.0, 0.0
        if errors is not None:
            step = self.without_jitter(stage, self.next(stage, frame.time))
            turn = step.turn + errors.extra(0.0, step.sure_turn, step.moving_time)[1]
            x, y, _ = compose((0.0, 0.0, 0.5 * turn), (step.forward, step.left, 0.0))
            if Pace._make(stage.speed).steady == 0:  # A controller's nudges are no pace.
                step = step._replace(sure_forward=0.0)
        sensor = self._rig.sensors[frame.sensor]
        mount_x, mount_y, mount_yaw = self._rig.mount_of(frame)
        speed, turn_rate = self.twist(stage, frame.time)[:2] if with_twist else (0.0, 0.0)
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
