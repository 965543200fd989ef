"""Weighs the placements of a constellation against each other, and against none being right."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..matching import LandmarkIndex
from .bystanders import bystander_density
from .constellation import Constellation
from .placements import LEAST_MATCHES, Placements

LEAST_ODDS = math.log(1000.0)  # of the best against all the others together
LEAST_SHARE = 0.5  # of the things, that it explains
_FALSE_DENSITY = 0.04  # of a first false thing, per radian and e-fold of range
_FINALISTS = 64
_MOST_DROPPED = 3


class Placement(NamedTuple):
    pose: np.ndarray
    covariance: np.ndarray
    matched: np.ndarray  # a flag for each thing
    is_only: bool = False  # All others are ruled out.


def best_placement(
    things: Constellation,
    rough: Placements,
    landmarks: LandmarkIndex,
    frames: Sequence[Constellation],
) -> Placement | None:
    """If one explains the things far better than chance. They were seen in `frames`."""
    rows, costs, _ = rough
    if not len(rows):
        return None
    fits = _Fits(things, rows[:_FINALISTS], landmarks)
    odds, matches = fits.odds, fits.matched.sum(axis=1)
    best = int(np.argmax(odds))
    least = max(LEAST_MATCHES, LEAST_SHARE * len(things.point))
    if matches[best] < least or odds[best] <= LEAST_ODDS:
        return None
    placement = fits.placement(best)
    elsewhere = ((rows == rows[best]) & placement.matched).sum(axis=1) < 2
    rivals = elsewhere[:_FINALISTS]
    on_map = [fits.on_map(best, frame.point) for frame in frames]
    crowd = bystander_density(frames, on_map, fits.mean_misfit(best), landmarks)
    excuses = np.log1p(crowd * np.abs(things.ray) ** 2 / _FALSE_DENSITY)
    excused = odds + np.maximum((placement.matched.astype(float) - fits.matched) @ excuses, 0.0)
    # A map has errors too, so a closer fit alone must be twice as convincing as a further match.
    against = [0.0, *(excused + LEAST_ODDS * (matches >= matches[best]))[rivals]]
    if len(rest := costs[_FINALISTS:][elsewhere[_FINALISTS:]]):  # weighed by their rough costs
        level = (excused + costs[:_FINALISTS])[_FINALISTS // 2 :].max()
        against.append(np.logaddexp.reduce(level - rest))
    return placement._replace(is_only=odds[best] - np.logaddexp.reduce(against) > LEAST_ODDS)


class _Fits:
    """Each placement as a linear Gaussian model of its residuals, in the constellation's frame.

    The residuals share the errors of the rough pose and the sensor's systematic ones. `odds` is
    the log of how much likelier they are than that every thing is false.
    """

    def __init__(self, things: Constellation, rows: np.ndarray, landmarks: LandmarkIndex) -> None:
        self.matched, point = rows >= 0, things.point
        places = landmarks.complex_points[rows]
        self._turn, self._shift = _rigid_fit(point, places, self.matched / things.variance)
        self._errors = _pairs((places - self._shift[:, None]) / self._turn[:, None] - point)

        size = np.abs(point).max()
        self._sigmas = np.array([size, size, 1.0])  # of the rough pose: wide enough to be flat
        moves = _pairs([size + 0 * point, 1j * size + 0 * point, 1j * point])
        ray = np.diag(things.ray / np.abs(things.ray))
        own = ray * np.sqrt(things.along_variance), 1j * ray * np.sqrt(things.across_variance)
        causes = np.vstack([moves, _pairs(np.vstack([things.stretch, things.bends.T, *own]))])
        self._moves, self._covariance = moves, causes.T @ causes

        if_false = np.log(_FALSE_DENSITY / np.abs(things.ray) ** 2)
        if_false -= (things.landmark >= 0) * math.log(len(landmarks.points))  # and with that id
        self._solve()
        for _ in range(_MOST_DROPPED):
            if self._drop_worst(if_false):
                self._solve()

        area = np.prod(np.ptp(landmarks.points, axis=0) + size)
        anywhere = math.log(math.tau**1.5 * size**2 / (area * math.tau))
        # Where one thing is false, more are likely to be.
        crowding = np.cumsum(np.log(np.arange(len(point) + 1).clip(1)))
        matches = self.matched.sum(axis=1)
        misfit = (self._errors * self._pulls).sum(axis=1)
        self.odds = 0.5 * (np.linalg.slogdet(self._information)[1] - misfit) + anywhere
        self.odds -= self.matched @ (if_false + math.log(math.tau))
        self.odds += crowding[len(point) - matches] - crowding[-1]

    def on_map(self, index: int, points: np.ndarray) -> np.ndarray:
        return self._turn[index] * points + self._shift[index]

    def mean_misfit(self, index: int) -> float:
        """Of the matched things, in m²."""
        return 2 * float(np.mean(self._errors[index, self.matched[index].repeat(2)] ** 2))

    def placement(self, index: int) -> Placement:
        moves, turn = self._moves * self.matched[index].repeat(2), self._turn[index]
        x, y, yaw = self._sigmas * (moves @ self._pulls[index])
        position = self._shift[index] + turn * complex(x, y)
        axes = np.array([[turn.real, -turn.imag, 0], [turn.imag, turn.real, 0], [0, 0, 1]])
        axes *= self._sigmas
        left, directions = np.linalg.eigh(np.eye(3) - moves @ self._information[index] @ moves.T)
        root = axes @ directions * np.sqrt(np.maximum(left, 1e-10))  # in spite of rounding
        pose = np.array([position.real, position.imag, np.angle(turn) + yaw])
        return Placement(pose, root @ root.T, self.matched[index])

    def _solve(self) -> None:
        used = self.matched.repeat(2, axis=1)
        both = used[:, :, None] & used[:, None, :]
        self._information = np.linalg.inv(np.where(both, self._covariance, np.eye(used.shape[1])))
        self._pulls = (self._information @ (used * self._errors)[..., None])[..., 0]

    def _drop_worst(self, if_false: np.ndarray) -> bool:
        """Takes back a match of each placement, if given its others it is more likely false."""
        diagonal = self._information.diagonal(0, 1, 2)
        xx, xy, yy = (
            diagonal[:, ::2],
            self._information.diagonal(1, 1, 2)[:, ::2],
            diagonal[:, 1::2],
        )
        x, y, determinant = self._pulls[:, ::2], self._pulls[:, 1::2], xx * yy - xy * xy
        misfit = (yy * x * x - 2 * xy * x * y + xx * y * y) / determinant
        gain = 0.5 * (np.log(determinant) - misfit) - math.log(math.tau) - if_false
        gain[~self.matched] = np.inf
        spoilt = np.flatnonzero((gain.min(axis=1) < 0) & (self.matched.sum(axis=1) > LEAST_MATCHES))
        self.matched[spoilt, gain[spoilt].argmin(axis=1)] = False
        return len(spoilt) > 0


def _rigid_fit(
    point: np.ndarray, places: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each row, the turn and shift with place ≈ turn · point + shift."""
    weights = weights / weights.sum(axis=1, keepdims=True)
    centre, place = weights @ point, (weights * places).sum(axis=1)
    product = (weights * (places - place[:, None]) * (point - centre[:, None]).conj()).sum(axis=1)
    turn = np.exp(1j * np.angle(product))
    return turn, place - turn * centre


def _pairs(points: ArrayLike) -> np.ndarray:
    """Rows of complex numbers as rows of x, y, x, y, …"""
    return np.ascontiguousarray(points, dtype=complex).view(float)
