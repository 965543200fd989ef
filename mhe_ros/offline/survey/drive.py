"""A recording laid out as stages and sightings, in arrays."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ...estimator.inputs import LandmarkId
from ...models.robot import MotionErrors
from ...parameters import Config
from .model import COLUMN, STEP_COLUMN, Model, model_for

_FRAMES_FOR_SPACING = 200
_TURN_BIAS = MotionErrors._fields.index("turn_bias")


class Prior(NamedTuple):
    names: list[str]  # of the parameters; empty if the configuration holds one
    mean: np.ndarray
    sigmas: np.ndarray  # 0 holds an error at its mean


@dataclass(frozen=True)
class Drive:
    """Sightings are in order of time. All arrays after `steps` have a row for each."""

    config: Config
    prior: Prior  # of θ
    names: list[LandmarkId]
    times: np.ndarray  # of the stages, on the motion input's clock
    steps: np.ndarray  # rows of `Step`
    rows: np.ndarray  # of `Sighting` and `Viewpoint`
    stage: np.ndarray
    frame: np.ndarray
    label: np.ndarray  # an index into `names`, or -1

    @property
    def model(self) -> Model:
        return model_for(len(self.config.sensors))

    @property
    def ranges(self) -> np.ndarray:
        return self.rows[:, COLUMN["range"]]

    @property
    def onboard(self) -> np.ndarray:
        return self.rows[:, COLUMN["onboard"]]

    @property
    def moving(self) -> np.ndarray:
        forward, turn = self.steps[:, [STEP_COLUMN["sure_forward"], STEP_COLUMN["sure_turn"]]].T
        return (forward != 0) | (turn != 0)

    def drift(self, first: np.ndarray | int, last: int) -> tuple[np.ndarray, np.ndarray]:
        """Dead reckoning's sigmas between two stages: of the heading, and of slipping sideways."""
        turn, left, time = (self._totals[last] - self._totals[first]).T
        return np.sqrt(turn + (self.prior.sigmas[_TURN_BIAS] * time) ** 2), np.sqrt(left)

    @cached_property
    def _totals(self) -> np.ndarray:
        columns = [STEP_COLUMN[name] for name in ("turn_sigma", "left_sigma", "moving_time")]
        each = self.steps[:, columns] ** (2, 2, 1) * self.moving[:, None]
        return np.vstack([np.zeros(3), np.cumsum(each, axis=0)])

    @cached_property
    def sensor(self) -> np.ndarray:
        return self.rows[:, COLUMN["sensor"]].astype(int)

    @cached_property
    def has_range(self) -> np.ndarray:
        return self.rows[:, COLUMN["has_range"]] > 0

    @cached_property
    def has_bearing(self) -> np.ndarray:
        return self.rows[:, COLUMN["has_bearing"]] > 0

    @cached_property
    def complete(self) -> np.ndarray:
        return self.has_range & self.has_bearing

    @cached_property
    def has_compass(self) -> bool:
        """A station's bearings are from the map's x axis, so the start does not set that."""
        return bool((self.has_bearing & (self.onboard == 0)).any())

    @cached_property
    def spacing(self) -> float:
        """The usual distance from a landmark to the next, judged by single frames."""
        chosen, gaps = np.flatnonzero(self.complete), []
        if not len(chosen):
            return 1.0
        frames = np.split(chosen, np.flatnonzero(np.diff(self.frame[chosen])) + 1)
        frames = [frame for frame in frames if len(frame) > 1]
        for frame in frames[:: len(frames) // _FRAMES_FOR_SPACING + 1]:
            points = self.model.points(np.zeros(3), self.prior.mean, self.rows[frame])
            gaps += KDTree(points).query(points, k=2)[0][:, 1].tolist()
        return max(float(np.median(gaps or self.ranges[chosen])), 1e-3)

    @cached_property
    def blur(self) -> float:
        """How far one landmark may seem to lie apart, seen from two sides."""
        return min(max(sensor.range_sigma for sensor in self.config.sensors), 0.1 * self.spacing)
