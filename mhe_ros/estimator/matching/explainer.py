"""Runs the kernels: from a frame's readings and each hypothesis's forecast to the branches."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...solver.compiler import compiled
from .kernels.branching import explain
from .kernels.detections import correct_readings
from .kernels.gaussian import Gaussian
from .kernels.tables import FALSE, LANDMARK, MOST_DETECTIONS, MOST_HYPOTHESES, Scene, new_tables
from .landmark_index import LandmarkIndex

Reading = tuple[float, float]  # range and bearing


class Branch(NamedTuple):
    """A hypothesis, and one way for it to explain a frame."""

    cost: float  # above that of the likeliest
    parent: int
    in_horizon: bool  # The horizon has followed the parent so far.
    jolted: bool
    pose: list[float]  # of the sensor, given the matches
    matches: dict[int, int]  # index of a reading → row of the map; the others are false


class Explainer:
    """It remembers each hypothesis's strays: the branches of one frame are the next's parents."""

    def __init__(self, landmarks: LandmarkIndex) -> None:
        self._landmarks, self._tables = landmarks, new_tables()
        examples = self._tables, Scene(1, 0, 1.0, 1.0)
        self._correct_readings = compiled(correct_readings, *examples)
        self._explain = compiled(explain, *examples, np.zeros(0, LANDMARK))
        # To be filled before each frame: the numbers of a `FORECAST` for each hypothesis.
        self.forecasts = self._tables.forecasts.view(float).reshape(MOST_HYPOTHESES, -1)

    def forget_strays(self) -> None:
        self._tables.strays["time"] = -np.inf

    def branches(self, readings: Sequence[Reading], scene: Scene) -> list[Branch]:
        """The likeliest first. Of too many readings, the furthest are taken for false."""
        tables, numbers = self._tables, range(len(readings))
        if len(readings) > MOST_DETECTIONS:
            numbers = sorted(numbers, key=readings.__getitem__)[:MOST_DETECTIONS]  # type: ignore[assignment]
            readings = [readings[number] for number in numbers]
            scene = scene._replace(detections=MOST_DETECTIONS)
        if readings:
            tables.readings[: len(readings)] = readings
        reach = self._correct_readings(tables, scene)
        near = self._landmarks.around(self.forecasts.item(0), self.forecasts.item(1), reach)
        branches = []
        for child in range(self._explain(tables, scene, near)):
            cost, parent, in_horizon, jolted, _, _, pose, rows = tables.survivors.item(child)
            pairs = zip(numbers, rows[: len(numbers)].tolist(), strict=True)
            matches = {number: row for number, row in pairs if row != FALSE}
            branches.append(Branch(cost, parent, in_horizon, jolted, pose[:3].tolist(), matches))
        return branches

    def best_matches(
        self, pose: Gaussian, readings: Sequence[Reading], variances: Reading
    ) -> dict[int, int]:
        """For one frame on its own, from a sensor with no systematic errors."""
        self.forget_strays()
        self.forecasts[0], self.forecasts[0, : len(pose)] = 0.0, pose
        return self.branches(readings, Scene(1, len(readings), *variances))[0].matches
