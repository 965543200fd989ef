"""Gives ids to the detections of each frame, and keeps the doubtful ones open.

The horizon follows the likeliest hypothesis, the leader. Each rival is a Kalman filter, and lives
until the frames have refuted it or it agrees with a likelier one. When a rival takes the lead, the
horizon takes its matches back, and is laid out again with the rival's.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ...geometry import between, compose
from ...models.robot import Viewpoint
from ...parameters import Config
from ..calibration import Belief, Calibration
from ..inputs import Frame, Map
from ..results import Estimate
from ..tracking import Tracker
from .hypotheses import Hypothesis, doubt
from .labels import Labels
from .reader import FrameReader

_LONGEST_STEP = 0.5  # s
_TYPES_WITHOUT_IDS = "LaserScan", "PointCloud", "PoseArray"


class Matcher:
    def __init__(
        self, config: Config, landmarks: Map, calibration: Calibration, tracker: Tracker
    ) -> None:
        self._config, self._calibration, self._tracker = config, calibration, tracker
        self.labels = Labels(landmarks)
        self.restart()
        if any(s.type.endswith(_TYPES_WITHOUT_IDS) or not s.fields.id for s in config.sensors):
            _ = self._reader  # now, so that no cycle waits for it

    @cached_property
    def _reader(self) -> FrameReader:
        config = self._config
        return FrameReader(config.motion, len(config.sensors), self._calibration, self.labels)

    def restart(self) -> None:
        """For when the horizon starts from a new pose."""
        self._hypotheses: list[Hypothesis] = []
        self._doubt: np.ndarray | None = None  # what rivals add to the pose's covariance

    def match(self, frames: list[Frame]) -> list[Frame]:
        """The frames that the horizon has yet to take, each as far as it has ids by now."""
        if self._doubt is None:
            for frame in frames:
                if None in frame.ids:
                    break
            else:
                return frames
        elif not frames and self._tracker.window.stages[-1].time <= self._stage.time:
            return frames
        if not self._hypotheses:
            self._hypotheses = [Hypothesis(0.0, np.empty(0))]
            self._reader.explainer.forget_strays()
        self._follow_horizon()
        for frame in frames:
            self._explain(frame, is_last=frame is frames[-1])
        rivals = len(self._hypotheses) > 1
        self._doubt = doubt(self._hypotheses, self._reader.kalman) if rivals else None
        if self._overtaken:
            self._take_back()
            return []
        frames = [labelled for frame in frames if (labelled := frame.labelled)]
        if frames and self._far_off:
            self._lead_horizon(frames)
            return []
        return frames

    def widen(self, estimate: Estimate) -> Estimate:
        """The covariance must also hold the poses that the rivals believe in."""
        if self._doubt is None:
            return estimate
        return estimate._replace(covariance=estimate.covariance + self._doubt)

    def _follow_horizon(self) -> None:
        """The leader's belief is the horizon's. All hypotheses are brought to one time."""
        window, (leader, *rivals) = self._tracker.window, self._hypotheses
        horizon, last = window.horizon, window.stages[-1]
        state = np.concatenate(
            [horizon.states()[-1], horizon.parameters, horizon.covariance.ravel()]
        )
        if not rivals:
            self._stage = last
        elif (time := self._stage.time) > last.time:
            step = window.stepper.next(last, time).step
            state = self._reader.kalman.move(state, step)
        else:
            self._move_to(last.time)
        past = leader.past if rivals else ()
        self._hypotheses[0] = Hypothesis(0.0, state, past)
        self._overtaken = self._far_off = False

    def _move_to(self, time: float) -> None:
        window, move = self._tracker.window, self._reader.kalman.move
        while self._stage.time < time:
            later = min(time, self._stage.time + _LONGEST_STEP)
            self._stage = window.stepper.next(self._stage, later)
            step = self._stage.step
            self._hypotheses = [
                Hypothesis(cost, move(state, step), past) for cost, state, past in self._hypotheses
            ]

    def _explain(self, frame: Frame, is_last: bool) -> None:
        """Every hypothesis branches by the ways to read this frame, and the likeliest survive."""
        self._move_to(frame.time)
        window, reader = self._tracker.window, self._reader
        branches = reader.read(frame, self._viewpoint(frame), window.log, self._hypotheses)
        best, alone = branches[0], len(branches) == 1
        self.labels.give(frame, best.matches)
        if best.jolted:
            window.jolts.append((frame.time, *reader.jolt_sigmas))
        self._overtaken |= not best.in_horizon
        self._far_off |= reader.moves_far(best)
        # A lone hypothesis is the horizon's own, which will take in the frame itself.
        needed = not (alone and is_last) or self._far_off
        self._hypotheses = [reader.child(branch, self._stage.time, needed) for branch in branches]

    def _viewpoint(self, frame: Frame) -> Viewpoint:
        """A late frame is seen from the present stage, by dead reckoning."""
        window = self._tracker.window
        theta, late = window.horizon.parameters, frame.time < self._stage.time
        errors = self._calibration.motion(theta) if late else None
        return window.stepper.viewpoint(self._stage, frame, len(theta) > 0, errors)

    def _lead_horizon(self, frames: list[Frame]) -> None:
        """Lays out the frames, with the leader's pose for a first guess.

        From dead reckoning, a large correction would make outliers of the very matches.
        """
        window = self._tracker.window
        self._tracker.lay_out(frames)
        states, pose = window.horizon.states().copy(), self._hypotheses[0].state[:3].tolist()
        since = min(frame.time for frame in frames) - self._config.stage_period
        for index, stage in enumerate(window.stages):
            if stage.time >= since:
                states[index] = compose(pose, between(self._stage.reckoning, stage.reckoning))
        window.horizon.start_from(states, window.horizon.parameters)

    def _take_back(self) -> None:
        """The horizon starts again from what the new leader believed at its first stage."""
        past = self._hypotheses[0].past
        for decision in past:
            self.labels.give(decision.frame, decision.matches)
        since = min(self._tracker.window.stages[0].time, past[-1].time)
        past = tuple(decision for decision in past if decision.time >= since)
        frames = [labelled for decision in past if (labelled := decision.frame.labelled)]
        belief = Belief(*self._reader.kalman.split(past[0].before))
        self._tracker.take_back(past[0].time, belief, frames)
