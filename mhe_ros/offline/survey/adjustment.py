"""The least-squares fit of track, landmarks and calibration together."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...estimator.inputs import LandmarkId
from .drive import Drive
from .losses import huber, levelling
from .split import SplitSystem

Loss = Callable[[np.ndarray, float], tuple[np.ndarray, np.ndarray]]
_FIXED = 1e10  # the information of what is held
_VAGUE = 1e-6  # and of the rest, which keeps the system definite where the drive says nothing
_SLIP_THRESHOLD = 4.0  # sigmas
_SETTLED = 2e-4  # of the cost, gained by a step
_SHORTEST_STEP = 0.01


class Known(NamedTuple):
    name: LandmarkId
    point: tuple[float, ...]  # x, y


@dataclass(frozen=True)
class Fit:
    """A survey as it stands."""

    drive: Drive
    poses: np.ndarray  # (stages, 3)
    points: np.ndarray  # (landmarks, 2)
    theta: np.ndarray
    labels: np.ndarray  # of each landmark: an index into `drive.names`, or -1
    matches: np.ndarray  # of each sighting: its landmark, or -1
    known: dict[int, Known] = field(default_factory=dict)  # by landmark

    def keeping(self, kept: np.ndarray) -> Fit:
        """Without the other landmarks; their sightings are matched to nothing."""
        renumbered = np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1)
        return replace(
            self,
            points=self.points[kept],
            labels=self.labels[kept],
            matches=renumbered[self.matches],
            known={int(renumbered[k]): one for k, one in self.known.items() if kept[k]},
        )

    def moved(self, turn: complex, shift: complex) -> Fit:
        """Every point p goes to turn × p + shift; `turn` also scales."""
        places, points = (
            turn * (table[:, :2] @ (1, 1j)) + shift for table in (self.poses, self.points)
        )
        poses = np.column_stack([places.real, places.imag, self.poses[:, 2] + np.angle(turn)])
        return replace(self, poses=poses, points=np.column_stack([points.real, points.imag]))

    def misses(self) -> np.ndarray:
        """Each sighting's range and bearing residual in sigmas; infinite without a landmark."""
        result, used = np.full((len(self.matches), 2), np.inf), self.matches >= 0
        result[used] = self.drive.model.miss(*self.arguments(used))
        return result

    def believed(self) -> np.ndarray:
        threshold = self.drive.config.outlier_threshold
        return levelling(squares(self.misses()), threshold)[1] > 0.5

    def counts(self, chosen: np.ndarray) -> np.ndarray:
        """How many of the chosen sightings each landmark has."""
        return np.bincount(self.matches[chosen] + 1, minlength=len(self.points) + 1)[1:]

    def sightings_of_each(self) -> list[np.ndarray]:
        order = np.argsort(self.matches, kind="stable")
        return np.split(order, np.searchsorted(self.matches[order], np.arange(len(self.points))))[
            1:
        ]

    def is_known(self) -> np.ndarray:
        return np.isin(np.arange(len(self.points)), list(self.known))

    def arguments(self, used: np.ndarray) -> tuple[np.ndarray, ...]:
        """For the model's functions of sightings."""
        poses, points = self.poses[self.drive.stage[used]], self.points[self.matches[used]]
        return poses, points, self.theta, self.drive.rows[used]


class Term(NamedTuple):
    """One kind of residual, linearised and weighted: a row for each step or sighting."""

    residuals: np.ndarray  # (count, size)
    slopes: sparse.csr_matrix  # of the flattened residuals, by poses and landmarks
    by_theta: np.ndarray
    weights: np.ndarray


class Linearised:
    """The normal equations about a fit. The unknowns are the poses, the landmarks, then θ."""

    def __init__(self, fit: Fit, loss: Loss = levelling) -> None:
        drive, self.fit, self.used = fit.drive, fit, fit.matches >= 0
        self.first_point = fit.poses.size
        self.first_theta = size = self.first_point + fit.points.size
        slips = drive.model.slip_slopes(fit.poses[:-1], fit.poses[1:], fit.theta, drive.steps)
        columns = 3 * np.arange(len(slips))[:, None] + np.arange(6)
        self.motion = _term(slips, columns, size, huber, _SLIP_THRESHOLD)
        misses = drive.model.miss_slopes(*fit.arguments(self.used))
        of_points = self.first_point + 2 * fit.matches[self.used, None] + np.arange(2)
        columns = np.hstack([of_points, 3 * drive.stage[self.used, None] + np.arange(3)])
        self.sightings = _term(misses, columns, size, loss, drive.config.outlier_threshold)

        self.certainty, self._offsets = _priors(fit)
        terms = (self.motion, self.sightings)
        border = sparse.coo_matrix(sum(term.slopes.T @ term.by_theta for term in terms))
        corner = sparse.coo_matrix(sum(term.by_theta.T @ term.by_theta for term in terms))
        body = sum(term.slopes.T @ term.slopes for term in terms)
        information = sparse.bmat([[body, border], [border.T, corner]], "csr")
        self.information = information + sparse.diags(self.certainty)
        self.system = SplitSystem(self.information, len(fit.poses))

    def step(self) -> np.ndarray:
        pull = self.pull(self.motion.residuals, self.sightings.residuals)
        return -self.system.solve(pull + self.certainty * self._offsets)

    def pull(self, slips: np.ndarray, misses: np.ndarray) -> np.ndarray:
        """The gradient that these residuals would give."""
        pulls = [
            np.append(term.slopes.T @ residuals.ravel(), residuals.ravel() @ term.by_theta)
            for term, residuals in ((self.motion, slips), (self.sightings, misses))
        ]
        return pulls[0] + pulls[1]


def adjusted(fit: Fit, loss: Loss = levelling, iterations: int = 20) -> Fit:
    """Gauss-Newton, reweighted."""
    before = cost(fit, loss)
    for _ in range(iterations):
        step, share = Linearised(fit, loss).step(), 1.0
        while not (after := cost(trial := stepped(fit, share * step), loss)) <= before:
            share *= 0.3
            if share < _SHORTEST_STEP:
                return fit
        fit, before, gain = trial, after, before - after
        if gain < _SETTLED * after:
            break
    return fit


def stepped(fit: Fit, step: np.ndarray) -> Fit:
    """Along arcs, so that a part of the map that the step turns keeps its shape."""
    poses, points, theta = np.split(step, np.cumsum([fit.poses.size, fit.points.size]))
    poses, points, used = poses.reshape(-1, 3), points.reshape(-1, 2), fit.matches >= 0
    turns = np.bincount(fit.matches[used], poses[fit.drive.stage[used], 2], len(points))
    turns = turns / np.maximum(fit.counts(used), 1) * ~fit.is_known()
    return replace(
        fit,
        poses=fit.poses + np.column_stack([_along_arcs(poses[:, :2], poses[:, 2]), poses[:, 2]]),
        points=fit.points + _along_arcs(points, turns),
        theta=fit.theta + theta,
    )


def _along_arcs(shifts: np.ndarray, turns: np.ndarray) -> np.ndarray:
    chords = shifts @ (1, 1j) * np.exp(0.5j * turns) * np.sinc(turns / math.tau)
    return np.column_stack([chords.real, chords.imag])


def cost(fit: Fit, loss: Loss = levelling) -> float:
    """Twice the negative log likelihood of the motion, the matched sightings and the priors."""
    drive = fit.drive
    slips = drive.model.slip(fit.poses[:-1], fit.poses[1:], fit.theta, drive.steps)
    misses = drive.model.miss(*fit.arguments(fit.matches >= 0))
    certainty, offsets = _priors(fit)
    total = huber(squares(slips), _SLIP_THRESHOLD)[0].sum() + certainty @ offsets**2
    return float(total + loss(squares(misses), drive.config.outlier_threshold)[0].sum())


def squares(residuals: np.ndarray) -> np.ndarray:
    return np.einsum("...i,...i->...", residuals, residuals)


def _term(values: np.ndarray, columns: np.ndarray, size: int, loss: Loss, threshold: float) -> Term:
    """`values` holds the residuals, their slopes by the unknowns in `columns`, and by θ."""
    count, height, width = *values.shape[:2], columns.shape[1]
    weights = loss(squares(values[:, :, 0]), threshold)[1]
    values *= np.sqrt(weights)[:, None, None]
    indices = np.repeat(columns, height, axis=0).ravel()
    entries = values[:, :, 1 : 1 + width].ravel(), indices, width * np.arange(count * height + 1)
    by_theta = values.reshape(count * height, values.shape[2])[:, 1 + width :]
    return Term(
        values[:, :, 0], sparse.csr_matrix(entries, (count * height, size)), by_theta, weights
    )


def _priors(fit: Fit) -> tuple[np.ndarray, np.ndarray]:
    """For each unknown: the information of its prior, and how far it is from that."""
    poses, points = np.full(fit.poses.shape, _VAGUE), np.full(fit.points.shape, _VAGUE)
    known, apart = list(fit.known), np.zeros_like(fit.points)
    points[known] = _FIXED
    apart[known] = fit.points[known] - np.reshape(
        [one.point for one in fit.known.values()], (-1, 2)
    )
    # The start holds what the known landmarks, and a station's bearings, leave free.
    poses[0, :2] = _VAGUE if known else _FIXED
    poses[0, 2] = _VAGUE if len(known) > 1 or fit.drive.has_compass else _FIXED
    _, mean, sigmas = fit.drive.prior
    certainty = np.concatenate([poses.ravel(), points.ravel(), 1 / (sigmas**2 + _FIXED**-1.5)])
    return certainty, np.concatenate([np.zeros(poses.size), apart.ravel(), fit.theta - mean])
