"""Gives ids to the detections of each frame, and keeps the doubtful ones open.

The horizon follows the likeliest hypothesis, the leader. Each rival is a Kalman filter, and lives
until the frames have refuted it or it agrees with a likelier one. When a rival takes the lead, the
horizon takes its matches back, and is laid out again with the rival's.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from ...geometry import between, compose
from ...models.robot import Viewpoint
from ...parameters import Config
from ..calibration import Belief, Calibration
from ..inputs import Frame, Map
from ..results import Estimate
from ..tracking import Tracker
from .filter import Filter, State
from .hypotheses import Branch, Decision, Hypothesis, doubt, survivors
from .joint import PINNED, match_frame
from .labels import Labels
from .strays import StrayOdds

_LONGEST_STEP = 0.5  # s
_MOST_DECISIONS = 200  # that can be taken back
# A bump or a skid is far beyond the motion's noise. It is a rival too, if the map then fits.
_JOLT_COST = 6.0
_JOLT_SIGMAS = 0.05, 0.1  # of the spacing of the landmarks; rad


class Matcher:
    def __init__(
        self, config: Config, landmarks: Map, calibration: Calibration, tracker: Tracker
    ) -> None:
        self._config, self._calibration, self._tracker = config, calibration, tracker
        self.labels = Labels(landmarks)
        self.restart()
        if any(s.type.endswith("LaserScan") or not s.fields.id for s in config.sensors):
            _ = self._kalman, self.labels.index  # now, so that no cycle waits for them

    @cached_property
    def _kalman(self) -> Filter:
        return Filter(self._calibration, len(self._config.sensors))

    @cached_property
    def _jolt_sigmas(self) -> tuple[float, float]:
        return _JOLT_SIGMAS[0] * self.labels.index.spacing, _JOLT_SIGMAS[1]

    def restart(self) -> None:
        """For when the horizon starts from a new pose."""
        self._hypotheses = [Hypothesis(0.0, np.empty(0))]
        self._doubt: np.ndarray | None = None  # what rivals add to the pose's covariance

    def match(self, frames: list[Frame]) -> list[Frame]:
        """The frames for the horizon to take, each with the sightings that have ids by now."""
        if self._doubt is None:
            if not any(None in frame.ids for frame in frames):
                return frames
        elif not frames and self._tracker.window.stages[-1].time <= self._stage.time:
            return frames
        self._follow_horizon()
        for frame in frames:
            self._explain(frame, is_last=frame is frames[-1])
        rivals = len(self._hypotheses) > 1
        self._doubt = doubt(self._hypotheses, self._kalman) if rivals else None
        if self._overtaken:
            self._take_back()
            return []
        return [labelled for frame in frames if (labelled := frame.labelled)]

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
            state = self._kalman.move(state, window.stepper.step(last, time, window.log.at(time)))
        else:
            self._move_to(last.time)
        past = leader.past if rivals else ()
        self._hypotheses[0] = Hypothesis(0.0, state, leader.strays, past)
        self._overtaken = False

    def _move_to(self, time: float) -> None:
        window, move = self._tracker.window, self._kalman.move
        while self._stage.time < time:
            later = min(time, self._stage.time + _LONGEST_STEP)
            reckoning = window.log.at(later)
            step = window.stepper.step(self._stage, later, reckoning)
            self._stage = self._stage.next(later, reckoning, step)
            self._hypotheses = [
                Hypothesis(cost, move(state, step), strays, past)
                for cost, state, strays, past in self._hypotheses
            ]

    def _explain(self, frame: Frame, is_last: bool) -> None:
        """Every hypothesis branches by the ways to read this frame, and the likeliest survive."""
        self._move_to(frame.time)
        view, readings = self._viewpoint(frame), self.labels.readings(frame)
        log = self._tracker.window.log
        odds = StrayOdds(self._config.motion, log, frame.time, view, readings)
        branches = survivors(
            [
                branch
                for hypothesis in self._hypotheses
                for branch in self._branches(hypothesis, frame, view, readings, odds)
            ]
        )
        self._overtaken |= not branches[0].in_horizon
        if branches[0].jolted:
            self._tracker.window.jolts.append((frame.time, *self._jolt_sigmas))
        self.labels.give(frame, branches[0].explanation.matches)
        self._hypotheses = []
        for cost, (_, state, strays, past), (_, matches, pose, _), expected, *_ in branches:
            past = (*past[-_MOST_DECISIONS:], Decision(self._stage.time, state, frame, matches))
            if len(branches) > 1 or not is_last:  # Otherwise the horizon will do it.
                base = compose(pose, between(expected, state[:3].tolist()))
                state, _ = self._corrected(state, base, self.labels.sightings(frame, matches), view)
            strays = odds.after(strays, matches)
            self._hypotheses.append(Hypothesis(cost - branches[0].cost, state, strays, past))

    def _viewpoint(self, frame: Frame) -> Viewpoint:
        """A late frame is seen from the present stage, by dead reckoning."""
        window = self._tracker.window
        theta, late = window.horizon.parameters, frame.time < self._stage.time
        span = window.stepper.twist_span(frame.time) if len(theta) else 0.0
        errors = self._calibration.motion(theta) if late else None
        return window.stepper.viewpoint(self._stage, frame, span, errors)

    def _branches(
        self,
        parent: Hypothesis,
        frame: Frame,
        view: Viewpoint,
        readings: list[tuple[float, float]],
        odds: StrayOdds,
        jolted: bool = False,
    ) -> Iterator[Branch]:
        state, cost, leads = parent.state, parent.cost, parent is self._hypotheses[0]
        if len(readings) < len(frame.ids):
            state, added = self._corrected(state, state[:3], self.labels.sightings(frame, {}), view)
            cost += added
        forecast = self._kalman.forecast(state, view)
        detections = forecast.detections(readings, view)
        explanations = match_frame(
            forecast.pose,
            forecast.spread,
            detections,
            self.labels.index,
            lambda: odds.false_costs(parent.strays),
        )
        for explanation in explanations:
            if not jolted or len(explanation.matches) >= PINNED:
                yield Branch(cost + explanation.cost, parent, explanation, forecast.pose, leads or jolted, jolted)
        found = len(explanations[0].matches)
        if leads and found < PINNED <= len(readings) - found:
            yield from self._branches(self._jolted(parent), frame, view, readings, odds, True)

    def _jolted(self, hypothesis: Hypothesis) -> Hypothesis:
        state, (position, heading) = hypothesis.state.copy(), self._jolt_sigmas
        self._kalman.split(state)[1][:3, :3] += np.diag([position, position, heading]) ** 2
        return Hypothesis(_JOLT_COST, state, hypothesis.strays)

    def _corrected(
        self, state: State, at: Any, sightings: list[list[float]], view: Viewpoint
    ) -> tuple[State, float]:
        total = 0.0
        for sighting in sightings:
            state, cost = self._kalman.correct(state, at, sighting, view)
            total += cost
        return state, total

    def _take_back(self) -> None:
        """The horizon starts again from what the new leader believed at its first stage."""
        past = self._hypotheses[0].past
        for decision in past:
            self.labels.give(decision.frame, decision.matches)
        since = min(self._tracker.window.stages[0].time, past[-1].time)
        past = tuple(decision for decision in past if decision.time >= since)
        frames = [labelled for decision in past if (labelled := decision.frame.labelled)]
        self._tracker.take_back(past[0].time, Belief(*self._kalman.split(past[0].before)), frames)
