"""Reads one frame in the light of each hypothesis."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...geometry import between, compose
from ...models.robot import Viewpoint
from ...parameters import Motion
from ..calibration import Calibration
from ..inputs import Frame, MotionLog
from .explainer import Branch, Explainer
from .filter import Filter, State
from .hypotheses import Decision, Hypothesis
from .kernels.tables import Scene
from .labels import Labels
from .visibility import Visibility

_MOST_DECISIONS = 200  # that can be taken back
_JOLT_SIGMAS = 0.05, 0.1  # of the spacing of the landmarks; rad
_FAR = 4.0  # sigmas of the sensor


class FrameReader:
    """`read` a frame; the other methods then speak of that one."""

    def __init__(
        self, noise: Motion, sensors: int, calibration: Calibration, labels: Labels
    ) -> None:
        self._noise, self._labels = (noise.forward_noise, noise.turn_noise), labels
        self.kalman, self.explainer = Filter(calibration, sensors), Explainer(labels.index)
        self._visibilities = [Visibility() for _ in range(sensors)]
        self.jolt_sigmas = _JOLT_SIGMAS[0] * labels.index.spacing, _JOLT_SIGMAS[1]

    def read(
        self, frame: Frame, view: Viewpoint, log: MotionLog, hypotheses: list[Hypothesis]
    ) -> list[Branch]:
        """The likely branches of the hypotheses, whose first is the horizon's."""
        self._frame, self._view, self._parents = frame, view, hypotheses
        readings, forecasts = self._labels.readings(frame), self.explainer.forecasts
        with_ids = self._labels.sightings(frame, {}) if len(readings) < len(frame.ids) else ()
        for number, (cost, state, _) in enumerate(hypotheses):
            id_cost = 0.0
            if with_ids:
                state, id_cost = self._correct(state, state[:3].tolist(), with_ids)
            forecasts[number] = self.kalman.forecast(state, view, cost, id_cost)
        visibility = self._visibilities[frame.sensor]
        reckoned = compose(log.at(frame.time), (view.mount_x, view.mount_y, view.mount_yaw))
        scene = Scene(
            len(hypotheses),
            len(readings),
            view.range_variance,
            view.bearing_variance,
            frame.time,
            reckoned,
            self._noise,
            self.jolt_sigmas,
            visibility.suspicion,
        )
        branches = self.explainer.branches(readings, scene)
        if readings:
            visibility.add(len(branches[0].matches))
        return branches

    def child(self, branch: Branch, time: float, corrected: bool) -> Hypothesis:
        _, state, past = self._parents[branch.parent]
        if branch.jolted:
            state, past, (position, heading) = state.copy(), (), self.jolt_sigmas
            self.kalman.split(state)[1][:3, :3] += np.diag([position, position, heading]) ** 2
        past = (*past[-_MOST_DECISIONS:], Decision(time, state, self._frame, branch.matches))
        if corrected and (sightings := self._labels.sightings(self._frame, branch.matches)):
            base = compose(branch.pose, between(self._expected(branch), state[:3].tolist()))
            state, _ = self._correct(state, base, sightings)
        return Hypothesis(branch.cost, state, past)

    def moves_far(self, branch: Branch) -> bool:
        """Whether its matches would pass for outliers, seen from the expected pose."""
        (x, y, yaw), expected, view = branch.pose, self._expected(branch), self._view
        shift = math.hypot(x - expected[0], y - expected[1]) / math.sqrt(view.range_variance)
        return max(shift, abs(yaw - expected[2]) / math.sqrt(view.bearing_variance)) > _FAR

    def _expected(self, branch: Branch) -> list[float]:
        """The sensor's pose before the matches."""
        return self.explainer.forecasts[branch.parent, :3].tolist()

    def _correct(
        self, state: State, at: Sequence[float], sightings: Sequence[list[float]]
    ) -> tuple[State, float]:
        total = 0.0
        for sighting in sightings:
            state, cost = self.kalman.correct(state, at, sighting, self._view)
            total += cost
        return state, total
