"""Reads one frame in the light of each hypothesis."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...geometry import between, compose
from ...models.robot import Viewpoint
from ...parameters import Motion
from ..inputs import Frame, MotionLog
from .filter import Filter, Forecast, State
from .hypotheses import Branch, Decision, Hypothesis
from .joint import PINNED, Detection, false_cost, match_frame, match_if_clear
from .labels import Labels
from .strays import StrayOdds

_MOST_DECISIONS = 200  # that can be taken back
# A bump or a skid is far beyond the motion's noise. It is a rival too, if the map then fits.
_JOLT_COST = 6.0
_JOLT_SIGMAS = 0.05, 0.1  # of the spacing of the landmarks; rad
_FAR = 4.0  # sigmas of the sensor


class FrameReader:
    def __init__(
        self,
        frame: Frame,
        view: Viewpoint,
        kalman: Filter,
        labels: Labels,
        noise: Motion,
        log: MotionLog,
    ) -> None:
        self._frame, self._view, self._kalman, self._labels = frame, view, kalman, labels
        self._readings = labels.readings(frame)
        self._with_ids = labels.sightings(frame, {}) if len(self._readings) < len(frame.ids) else []
        self._strays = StrayOdds(noise, log, frame.time, view, self._readings)
        self.jolt_sigmas = _JOLT_SIGMAS[0] * labels.index.spacing, _JOLT_SIGMAS[1]

    def branches(self, hypotheses: list[Hypothesis]) -> list[Branch]:
        """Of all the hypotheses, whose first is the horizon's."""
        leader, index, branches = hypotheses[0], self._labels.index, []
        for parent in hypotheses:
            cost, (pose, spread, *_), detections = self._expect(parent)
            if len(hypotheses) == 1 and (clear := match_if_clear(pose, spread, detections, index)):
                return [Branch(0.0, parent, clear, pose, in_horizon=True)]
            false_costs = self._strays.false_costs(parent.strays)
            explanations = match_frame(pose, spread, detections, index, false_costs)
            branches += [
                Branch(cost + one.cost, parent, one, pose, parent is leader) for one in explanations
            ]
            found = len(explanations[0].matches)
            if parent is leader and found < PINNED <= len(detections) - found:
                branches += self._after_a_jolt(leader, false_costs)
        return branches

    def child(self, branch: Branch, least_cost: float, time: float, corrected: bool) -> Hypothesis:
        (_, state, strays, past), (_, matches, pose, _, examined) = (
            branch.parent,
            branch.explanation,
        )
        past = (*past[-_MOST_DECISIONS:], Decision(time, state, self._frame, matches))
        strays = self._strays.after(strays, matches) if examined else strays
        if corrected:
            base = compose(pose, between(branch.expected, state[:3].tolist()))
            state, _ = self._correct(state, base, self._labels.sightings(self._frame, matches))
        return Hypothesis(branch.cost - least_cost, state, strays, past)

    def moves_far(self, branch: Branch) -> bool:
        """Whether its matches would pass for outliers, seen from the expected pose."""
        (x, y, yaw), expected, view = branch.explanation.pose, branch.expected, self._view
        shift = math.hypot(x - expected[0], y - expected[1]) / math.sqrt(view.range_variance)
        return max(shift, abs(yaw - expected[2]) / math.sqrt(view.bearing_variance)) > _FAR

    def _expect(self, hypothesis: Hypothesis) -> tuple[float, Forecast, list[Detection]]:
        """Its cost and its forecast, given the sightings that came with ids."""
        state, cost = self._correct(hypothesis.state, hypothesis.state[:3], self._with_ids)
        forecast = self._kalman.forecast(state, self._view)
        return hypothesis.cost + cost, forecast, forecast.detections(self._readings, self._view)

    def _after_a_jolt(self, leader: Hypothesis, false_costs: list[float]) -> list[Branch]:
        state, (position, heading) = leader.state.copy(), self.jolt_sigmas
        self._kalman.split(state)[1][:3, :3] += np.diag([position, position, heading]) ** 2
        parent = Hypothesis(_JOLT_COST, state, leader.strays)
        cost, (pose, spread, *_), detections = self._expect(parent)
        # So many that fit the map were no strays, whatever they were taken for before.
        cost += sum(false_costs) - sum(false_cost(one.range) for one in detections)
        return [
            Branch(cost + one.cost, parent, one, pose, in_horizon=True, jolted=True)
            for one in match_frame(pose, spread, detections, self._labels.index)
            if len(one.matches) > PINNED or len(one.matches) == PINNED == len(detections)
        ]

    def _correct(self, state: State, at: Any, sightings: list[list[float]]) -> tuple[State, float]:
        total = 0.0
        for sighting in sightings:
            state, cost = self._kalman.correct(state, at, sighting, self._view)
            total += cost
        return state, total
