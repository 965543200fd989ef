"""A range or a bearing alone places no landmark: it waits for others, from different places."""

from __future__ import annotations

import math

import numpy as np

from ...geometry import between, compose
from .drive import Drive
from .gaussian import YAW
from .placing import FEWEST_TO_PLACE, MOST_DRIFT, sure_place

_SUPPORT = 0.6  # the share of the sightings that must agree


class Waiting:
    def __init__(self, drive: Drive) -> None:
        self._drive = drive
        self._sightings: dict[int, list[int]] = {}  # by label
        self._reckoned = np.zeros((len(drive.times), 3))  # free of the filter's corrections
        self._laid = np.zeros((len(drive.times), 3))  # scratch

    def reckon(self, stage: int, before: np.ndarray, after: np.ndarray) -> None:
        """The filter's poses around its step to that stage."""
        change = between(before.tolist(), after.tolist())
        self._reckoned[stage] = compose(self._reckoned[stage - 1].tolist(), change)

    def add(
        self, sighting: int, pose: np.ndarray, theta: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """Its landmark's place, once that is sure, and the covariance of that given the pose."""
        drive = self._drive
        waiting = self._sightings.setdefault(drive.label[sighting], [])
        waiting.append(sighting)
        # A search is dear, so it is tried ever more seldom.
        if len(waiting) % max(4, min(2 ** (len(waiting).bit_length() - 3), 32)):
            return None
        now = drive.stage[sighting]
        drifts = drive.drift(drive.stage[waiting], now)[0]
        recent = np.array(waiting)[drifts < MOST_DRIFT]
        if len(recent) < FEWEST_TO_PLACE:
            return None
        # The stretch that dead reckoning gives is laid so that it ends at the present pose.
        stages, turn = drive.stage[recent], pose[YAW] - self._reckoned[now, YAW]
        x, y, yaw = (self._reckoned[stages] - self._reckoned[now]).T
        behind = (x + 1j * y) * np.exp(1j * turn)
        self._laid[stages] = pose + np.column_stack([behind.real, behind.imag, yaw])
        found = sure_place(drive, self._laid, theta, recent)
        if not (found and found.is_sharp and found.support > _SUPPORT):
            return None
        waiting.clear()
        blur = 0.5 * drifts[-len(recent)] * math.dist(found.point, pose[:2])
        return found.point, 4 * found.covariance + blur**2 * np.eye(2)
