"""Lays time-stamped motion and frames out as the stages of a horizon.

A stage sits at the first frame that is `stage_period` or more after the stage before it; with
no frame in sight, one is put in anyway. The newest frame always has a stage, if need be a
provisional one. Other frames hang on the nearest stage by dead reckoning. The layout depends on
the stamps alone, so late input ends up where timely input would have.
"""

from __future__ import annotations

import math
from bisect import bisect_left, insort
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from ...models.robot import TWIST, Sighting, Step, robot_model, with_assumed_heading
from ...parameters import Config
from ...solver import Horizon, Options, ResidualModel
from ..calibration import Belief, Calibration
from ..inputs import Area, Frame, GivenPose, LandmarkId, MotionLog, Rig
from .steps import Stage, Stepper, compiled_steps

LONGEST_WAIT = 0.3  # s beyond `stage_period` that a stage waits for a frame
# The step that is this short is still taken, and the error it leaves is ten times smaller.
TOLERANCE = 1e-4
ANYWHERE = (100.0, 100.0, 3.0)  # sigmas of a pose that nothing is known of
_EARLY = 0.98  # of `stage_period`, so that jitter in the stamps skips no frame
_HEAVY_TAIL = 1.345  # sigmas; Huber's choice, which costs Gaussian noise little
_MOST_UNFINISHED, _MOST_JOLTS = 200, 20
_NO_TWIST = 0.0, 0.0, -math.inf
_TIME = attrgetter("time")
_BEARING, _HAS_BEARING = map(Sighting._fields.index, ("bearing", "has_bearing"))


@dataclass(slots=True)
class Placed:
    """A frame in the horizon."""

    frame: Frame
    stage: Stage
    rows: range


def new_horizon(config: Config, calibration: Calibration, stages: int, iterations: int) -> Horizon:
    settings = config.solver, config.sub_windows, TOLERANCE, iterations
    options = Options(*settings, outlier_threshold=config.outlier_threshold)
    model = robot_model(calibration.sensors)
    if config.area:
        bounds = Area.of(config).bounds(model.sizes.states + model.sizes.parameters)
        model = ResidualModel(model.dynamics, model.residual, **bounds)
    return Horizon(model, options, stages)


class Window:
    def __init__(
        self, config: Config, rig: Rig, calibration: Calibration, horizon: Horizon
    ) -> None:
        self.horizon, self.rig, self._config, self._calibration = horizon, rig, config, calibration
        self._period = max(_EARLY * config.stage_period, 1e-4)
        self._longest = config.stage_period + LONGEST_WAIT
        self.breaks: list[float] = []  # times at which the robot may have been carried off
        self.learns = bool(calibration.free.any())
        self.heavy_tailed = False
        self.doubted = 0.5  # An observation with less weight counts as an outlier.
        compiled_steps()  # now, so that no cycle waits for them

    def expect_heavy_tail(self, heavy: bool) -> None:
        outlier = self._config.outlier_threshold
        tail = min(_HEAVY_TAIL, outlier) if heavy else outlier
        self.horizon.set_tail(tail)
        self.heavy_tailed, self.doubted = heavy, 0.5 * (tail / outlier) ** 2

    def restart(self, log: MotionLog, time: float, pose: GivenPose, belief: Belief) -> None:
        prior = np.zeros((3 + len(belief.mean),) * 2)
        prior[:3, :3], prior[3:, 3:] = pose[1], belief.covariance
        self.restart_jointly(log, time, np.array([*pose[0], *belief.mean]), prior)

    def restart_jointly(
        self, log: MotionLog, time: float, mean: np.ndarray, covariance: np.ndarray
    ) -> None:
        """From a belief in (pose, θ)."""
        # Barely definite must stay definite.
        self.horizon.restart(mean, covariance * (1 + 1e-9 * np.eye(len(mean))))
        self.log = log
        config, paced = self._config, self._calibration.sensors > 0
        self.stepper = Stepper(config.motion, self.rig, log, paced, holds=config.calibrate)
        self.stages = [Stage(time, log.at(time))]
        self.placed: list[Placed] = []
        self._waiting: list[Frame] = []  # to be placed, in order of time
        self._provisional = self._heading_is_hidden = False
        # Bumps and skids: the time by which each was over, and its sigmas in position and heading.
        self.jolts: deque[tuple[float, float, float]] = deque(maxlen=_MOST_JOLTS)
        # The newest of the placed, whose twist is not final: each with the time when it will be.
        self._unfinished: deque[tuple[Placed, float]] = deque(maxlen=_MOST_UNFINISHED)

    @property
    def belief(self) -> Belief:
        return Belief(self.horizon.parameters.copy(), self.horizon.covariance[3:, 3:].copy())

    def lay_out(self, frames: Iterable[Frame], make_room: Callable[[], None]) -> None:
        """Brings the stages up to date, calling `make_room` when they are too many."""
        log, stages, waiting = self.log, self.stages, self._waiting
        for frame in frames:
            if waiting:
                insort(waiting, frame, key=_TIME)
            else:
                waiting.append(frame)
        changed = log.changed_since if log.changed_since < stages[-1].time else math.inf
        log.changed_since, newest = math.inf, log.newest
        if waiting and waiting[0].time < changed:
            changed = waiting[0].time
        if changed == math.inf and newest < stages[-1].time + self._longest:
            return
        # Frames that hang after the last stage may be nearer to the next.
        last, hanging = stages[-1].time, self.placed[-1].frame.time if self.placed else math.inf
        if self._provisional or changed <= last or hanging > last:
            self._rewind(changed)
        if self._unfinished:
            self._complete_twists()
        if waiting and waiting[-1].time > newest:
            newest = waiting[-1].time
        while (time := self._next_stage_time(newest)) is not None:
            # A little late, so that the rounding of stamps does not decide a tie.
            halfway = 0.5 * (stages[-1].time + time) + 1e-5
            while waiting and waiting[0].time <= halfway:
                self._place(waiting.pop(0))
            if self.horizon.length == self.horizon.capacity:
                make_room()
            self._add_stage(time)
            while waiting and waiting[0].time <= time:
                self._place(waiting.pop(0))
        while waiting:
            self._place(waiting.pop(0))

    def first(self) -> list[Placed]:
        """The frames on the first stage."""
        stage, found = self.stages[0], []
        for placed in self.placed:
            if placed.stage is not stage:
                break
            found.append(placed)
        return found

    def drop_first(self, frames: int) -> None:
        """For after the horizon has rolled."""
        del self.placed[:frames], self.stages[0]

    def believed_share(self, at_least: int) -> float:
        """Of the observations in the newest frames that hold so many."""
        if not self.placed or self.horizon.lightest >= self.doubted:
            return 1.0
        end = self.placed[-1].rows.stop
        for placed in reversed(self.placed):
            if (count := end - placed.rows.start) >= at_least:
                break
        weights = self.horizon.weights(range(end - count, end))
        return sum(weight >= self.doubted for weight in weights) / count

    def doubts_newest(self) -> bool:
        if not self.placed or self.horizon.lightest >= self.doubted:
            return False
        return min(self.horizon.weights(self.placed[-1].rows)) < self.doubted

    def doubted_in(self, placed: Placed) -> list[LandmarkId]:
        if self.horizon.lightest >= self.doubted:
            return []
        weights = zip(placed.frame.ids, self.horizon.weights(placed.rows), strict=True)
        return [name for name, weight in weights if weight < self.doubted]

    def outliers(self) -> int:
        if self.horizon.lightest >= self.doubted:
            return 0
        return sum(weight < self.doubted for weight in self.horizon.weights())

    def _rewind(self, time: float) -> None:
        """Takes back a provisional stage, the stages from `time` on, and all frames after them."""
        stages, placed, undone = self.stages, self.placed, None
        if self._provisional:
            stages.pop()
            self._provisional = False
        while len(stages) > 1 and stages[-1].time >= time:
            stages.pop()
        last = stages[-1].time if stages[-1].time < time else -math.inf
        while placed and placed[-1].frame.time > last:
            frame, undone = placed[-1].frame, placed.pop().rows
            self._waiting.insert(bisect_left(self._waiting, frame.time, key=_TIME), frame)
            if self._unfinished:
                self._unfinished.pop()
        if not placed and len(stages) == 1:
            stages[0] = stages[0]._replace(reckoning=self.log.at(stages[0].time))
        self.horizon.take_back(len(stages) - 1, undone)

    def _complete_twists(self) -> None:
        """A twist needs the motion after its frame, so it is filled in again once that is known."""
        unfinished, known = self._unfinished, self.log.newest
        while len(unfinished) > len(self.placed):
            unfinished.popleft()
        while unfinished and unfinished[0][1] <= known:
            placed = unfinished.popleft()[0]
            twist = self.stepper.twist(placed.stage, placed.frame.time)
            self.horizon.amend(placed.rows, TWIST, twist[:2])

    def _next_stage_time(self, newest: float) -> float | None:
        waiting, last = self._waiting, self.stages[-1].time
        latest = last + self._longest
        for frame in waiting:
            if frame.time >= last + self._period:
                return frame.time if frame.time < latest else latest
        if newest >= latest:
            return latest
        if waiting and waiting[-1].time > last + 1e-4:
            self._provisional = True
            return waiting[-1].time
        return None

    def _add_stage(self, time: float) -> None:
        last = self.stages[-1]
        least = self._least_sigmas(last.time, time) if self.breaks or self.jolts else (0.0, 0.0)
        self.stages.append(stage := self.stepper.next(last, time, least))
        self.horizon.add_stage(self._at_rest(last, stage) if last.rests else stage.step)

    def _least_sigmas(self, begin: float, end: float) -> tuple[float, float]:
        """Of position and heading, for the breaks and jolts in that time."""
        least = 0.0, 0.0
        while self.breaks and self.breaks[0] <= end:
            del self.breaks[0]
            least = ANYWHERE[1:]
        for when, position, heading in self.jolts:
            if begin < when <= end:
                least = max(least[0], position), max(least[1], heading)
        return least

    def _at_rest(self, last: Stage, stage: Stage) -> Step:
        """The step between them, guarded where the frames leave a part of the pose open."""
        stepper, elapsed = self.stepper, stage.time - last.time
        if self._heading_is_hidden:  # Jitter would pass for a sign of it.
            return stepper.without_jitter(last, stage)
        if self.learns and (towards := self._only_landmark()) is not None:
            return stepper.loosened(stepper.without_jitter(last, stage), towards, elapsed)
        return stage.step

    def _place(self, frame: Frame) -> None:
        """Hangs it on the last stage."""
        stage, stepper, horizon = self.stages[-1], self.stepper, self.horizon
        errors = None if frame.time == stage.time else self._calibration.motion(horizon.parameters)
        speed, turn_rate, final = stepper.twist(stage, frame.time) if stepper.paced else _NO_TWIST
        view = stepper.view_row(stage, frame, errors, (speed, turn_rate))
        self._heading_is_hidden = stepper.paced and not self._shows_heading(frame)
        if self._heading_is_hidden and self.learns:
            turned = stage.reckoning[2] - self.stages[0].reckoning[2]
            view = with_assumed_heading(view, horizon.arrival[0].item(2) + turned)
        placed = Placed(frame, stage, horizon.add_measurements(frame.rows, view))
        self.placed.append(placed)
        if self._unfinished or final > self.log.newest:
            self._unfinished.append((placed, final))

    def _only_landmark(self) -> float | None:
        """Its direction from the robot, if the whole horizon sees no other."""
        if not self.placed or len((frame := self.placed[-1].frame).ids) > 1:
            return None
        if any(placed.frame.ids != frame.ids for placed in self.placed):
            return None
        return frame.sighting(0)[_BEARING] + self.rig.mount_of(frame)[2]

    def _shows_heading(self, frame: Frame) -> bool:
        onboard = self.rig.sensors[frame.sensor].model == "onboard"
        return onboard and frame.sighting(0)[_HAS_BEARING] > 0
