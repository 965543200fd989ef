"""Lays time-stamped motion and frames out as the stages of a horizon.

A stage sits at the first frame that is `stage_period` or more after the stage before it; with
no frame in sight, one is put in anyway. The newest frame always has a stage, if need be a
provisional one. Other frames hang on the nearest stage by dead reckoning. The layout depends on
the stamps alone, so late input ends up where timely input would have.
"""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Callable, Iterator

import numpy as np

from ...geometry import Pose
from ...models.robot import Sighting, Viewpoint, robot_model
from ...parameters.config import Config
from ...solver import Options
from ...solver.horizon import Horizon
from ..calibration.priors import DRIFT_TIME, Belief, Calibration
from ..inputs.dead_reckoning import MotionLog
from ..inputs.frames import Frame
from .steps import AT_THE_STAGE, Stage, Stepper

LONGEST_WAIT = 0.3  # s beyond `stage_period` that a stage waits for a frame
_EARLY = 0.98  # of `stage_period`, so that jitter in the stamps skips no frame
_HEAVY_TAIL = 1.345  # sigmas; Huber's choice, which costs Gaussian noise little
_SPLIT = len(Sighting._fields)
_TWIST = slice(*(_SPLIT + Viewpoint._fields.index(n) for n in ("speed", "assumed_delay")))
_MOST_UNFINISHED = 200
_AT_REST = (0.0, 0.0)


def _halfway(earlier: float, later: float) -> float:
    """A little late, so that the rounding of stamps does not decide a tie."""
    return 0.5 * (earlier + later) + 1e-5


class Window:
    def __init__(
        self, config: Config, calibration: Calibration, options: Options, capacity: int
    ) -> None:
        self.horizon = Horizon(robot_model(calibration.sensors), options, capacity)
        self.horizon.shared["theta_home"][:] = calibration.prior.mean
        self.horizon.shared["theta_spread"][:] = calibration.spread
        self.mounts: list[Pose] = [sensor.pose or (0.0, 0.0, 0.0) for sensor in config.sensors]
        self._config, self._calibration = config, calibration
        self._calibrating = calibration.sensors > 0
        self._sensors = [
            (sensor.range_sigma**2, sensor.bearing_sigma**2, sensor.model == "onboard", index)
            for index, sensor in enumerate(config.sensors)
        ]
        self._period = max(_EARLY * config.stage_period, 1e-4)
        self._longest = config.stage_period + LONGEST_WAIT
        self.stages: list[Stage] = []
        self.frames: list[Frame] = []
        self._frame_times: list[float] = []
        self.doubted = 0.5  # An observation with less weight counts as an outlier.

    def expect_heavy_tail(self, heavy: bool) -> None:
        outlier = self._config.outlier_threshold
        tail = min(_HEAVY_TAIL, outlier) if heavy else outlier
        self.horizon.shared["tail_threshold"][0] = tail
        self.doubted = 0.5 * (tail / outlier) ** 2

    def restart(
        self, log: MotionLog, time: float, pose: Pose, covariance: np.ndarray, belief: Belief
    ) -> None:
        prior = np.zeros((3 + len(belief.mean),) * 2)
        prior[:3, :3], prior[3:, 3:] = covariance, belief.covariance
        prior[np.diag_indices_from(prior)] *= 1 + 1e-9  # Barely definite must stay definite.
        self.horizon.restart([*pose, *belief.mean], prior)
        self.log, self.stepper = log, Stepper(self._config.motion, log)
        self.stages, self.frames, self._frame_times = [Stage(time, log.at(time))], [], []
        self._provisional = False
        self._changed_since = math.inf
        self._placed = 0  # frames that are in the horizon
        # The newest of them, whose twist is not final: each with its stage and its twist's span.
        self._unfinished: deque[tuple[Frame, Stage, float]] = deque(maxlen=_MOST_UNFINISHED)

    @property
    def belief(self) -> Belief:
        return Belief(self.horizon.parameters.copy(), self.horizon.covariance[3:, 3:].copy())

    def add(self, frame: Frame) -> bool:
        """False if the frame is older than the horizon."""
        if frame.time < self.stages[0].time:
            return False
        index = bisect_right(self._frame_times, frame.time)
        self._frame_times.insert(index, frame.time)
        self.frames.insert(index, frame)
        self._changed_since = min(self._changed_since, frame.time)
        return True

    def lay_out(self, make_room: Callable[[], bool]) -> bool:
        """Brings the stages up to date, calling `make_room` when full. False if that failed."""
        log, stages, times = self.log, self.stages, self._frame_times
        newest = max(log.times[-1], times[-1]) if times else log.times[-1]
        if log.changed_since < stages[-1].time:
            self._changed_since = min(self._changed_since, log.changed_since)
        log.changed_since = math.inf
        if self._changed_since < math.inf or newest >= stages[-1].time + self._longest:
            self._rewind(self._changed_since)
            self._complete_twists()
            self._changed_since = math.inf
            for time, provisional in self._stage_times(newest):
                self._place_until(_halfway(stages[-1].time, time))
                if self.horizon.length == self.horizon.capacity and not make_room():
                    return False
                self._add_stage(time)
                self._provisional = provisional
                self._place_until(time)
            self._place_until(math.inf)
        return True

    def roll(self) -> list[tuple[Frame, list[float], np.ndarray]] | None:
        """Marginalises the first stage. Gives its frames, weights and residuals, or None."""
        job = self.horizon.job
        count = job.first_measurement[1]
        weights, residuals = job.weights[:count].tolist(), job.residuals[:count].copy()
        if not self.horizon.roll(
            math.exp((self.stages[0].time - self.stages[1].time) / DRIFT_TIME)
        ):
            return None
        leaving, begin = [], 0
        while begin < count:
            frame, _ = self.frames.pop(0), self._frame_times.pop(0)
            end = begin + len(frame.ids)
            leaving.append((frame, weights[begin:end], residuals[begin:end]))
            begin = end
        self._placed -= len(leaving)
        del self.stages[0]
        return leaving

    def believes_newest(self, at_least: int) -> bool:
        """Whether all of the newest frame is believed, and at least so many newest observations."""
        end = self.horizon.count
        count = max(at_least, len(self.frames[self._placed - 1].ids)) if end else 0
        return (
            not end
            or min(self.horizon.job.weights[max(end - count, 0) : end].tolist()) >= self.doubted
        )

    def weighted_frames(self) -> Iterator[tuple[Frame, list[float]]]:
        """The frames in the horizon with their weights, newest first."""
        end, weights = self.horizon.count, self.horizon.job.weights
        for index in range(self._placed - 1, -1, -1):
            frame = self.frames[index]
            yield frame, weights[end - len(frame.ids) : end].tolist()
            end -= len(frame.ids)

    def _rewind(self, time: float) -> None:
        """Takes back the stages and frames from `time` on, and a provisional stage."""
        stages = self.stages
        if self._provisional:
            stages.pop()
            self._provisional = False
        while len(stages) > 1 and stages[-1].time >= time:
            stages.pop()
        kept = bisect_right(self._frame_times, stages[-1].time) if stages[-1].time < time else 0
        if kept == 0 and len(stages) == 1:
            stages[0].reckoning = self.log.at(stages[0].time)
        count = int(self.horizon.job.first_measurement[len(stages) - 1])
        halfway = _halfway(stages[-2].time, stages[-1].time) if len(stages) > 1 else -math.inf
        for frame in self.frames[bisect_right(self._frame_times, halfway) : kept]:
            count += len(frame.ids)
        self.horizon.truncate(len(stages) - 1, count)
        for _ in range(min(self._placed - kept, len(self._unfinished))):
            self._unfinished.pop()
        self._placed = kept

    def _complete_twists(self) -> None:
        """A twist needs the motion after its frame, so it is filled in again once that is known."""
        unfinished, known = self._unfinished, self.log.times[-1]
        while len(unfinished) > self._placed:
            unfinished.popleft()
        while unfinished and unfinished[0][0].time + unfinished[0][2] <= known:
            begin = self.horizon.count - sum([len(entry[0].ids) for entry in unfinished])
            frame, stage, span = unfinished.popleft()
            twist = self.stepper.twist(stage, frame.time, span)
            self.horizon.job.measurements[begin : begin + len(frame.ids), _TWIST] = twist

    def _stage_times(self, newest: float) -> Iterator[tuple[float, bool]]:
        times = self._frame_times
        while True:
            last = self.stages[-1].time
            index = bisect_left(times, last + self._period)
            if index < len(times) and times[index] <= last + self._longest:
                yield times[index], False
            elif newest >= last + self._longest:
                yield last + self._longest, False
            else:
                if times and times[-1] > last + 1e-4:
                    yield times[-1], True
                return

    def _add_stage(self, time: float) -> None:
        last, reckoning = self.stages[-1], self.log.at(time)
        step = self.stepper.step(last, time, reckoning)
        self.horizon.add_stage(step)
        self.stages.append(last.next(time, reckoning, step))

    def _place_until(self, time: float) -> None:
        """Hangs the frames up to `time` on the last stage."""
        stage = self.stages[-1]
        while self._placed < len(self.frames) and (frame := self.frames[self._placed]).time <= time:
            self._placed += 1
            range_variance, bearing_variance, onboard, index = self._sensors[frame.sensor]
            rows = self.horizon.add_measurements(len(frame.ids))
            rows[:, :_SPLIT] = frame.sightings
            rows[:, _SPLIT:] = (
                *(AT_THE_STAGE if frame.time == stage.time else self._offset(stage, frame)),
                *(self._first_twist(stage, frame) if self._calibrating else _AT_REST),
                *(frame.stamp - frame.time, range_variance, bearing_variance),
                *(*self.mounts[index], onboard, index),
            )

    def _offset(self, stage: Stage, frame: Frame) -> tuple[float, ...]:
        errors = self._calibration.motion(self.horizon.parameters)
        return self.stepper.offset(stage, frame.time, errors)

    def _first_twist(self, stage: Stage, frame: Frame) -> tuple[float, float]:
        span = self.stepper.twist_span(frame.time)
        if self._unfinished or frame.time + span > self.log.times[-1]:
            self._unfinished.append((frame, stage, span))
        return self.stepper.twist(stage, frame.time, span)
