"""Where one landmark is, given the track: a search that knows of mirror solutions."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from .adjustment import squares
from .drive import Drive
from .losses import huber, levelling
from .model import BY_POINT

FEWEST_TO_PLACE = 8  # ranges alone, or bearings alone
_SAMPLES = 60
_STARTS = 10
_CLEAR = 25.0  # squared sigmas by which the best place must beat any other
MOST_DRIFT = 0.35  # rad; beyond it, dead reckoning says little of a track's shape
# The sigma of a straight track's width: for its length and each radian of drift; for its slip.
_BENT_BY_DRIFT, _BENT_BY_SLIP = 0.17, 0.26
_BENT = 4.5  # such sigmas
_MOST_HALVINGS = 4
_MOST_STRETCHES = 6
_SHARP = 0.15  # The sigma of a place, as a share of its distance


class Place(NamedTuple):
    point: np.ndarray
    covariance: np.ndarray
    support: float  # the share of the sightings that agree
    distance: float  # from which it was typically seen
    mirrored: bool  # another place fits about as well

    @property
    def is_sharp(self) -> bool:
        return np.trace(self.covariance) < (_SHARP * self.distance) ** 2

    def is_near(self, point: np.ndarray) -> bool:
        return math.dist(self.point, point) < _SHARP * self.distance


def sure_place(
    drive: Drive, poses: np.ndarray, theta: np.ndarray, sightings: np.ndarray
) -> Place | None:
    """As `place`, or None if there is more than one.

    Ranges alone tell the side by any bend in the track, also by one that is only the motion
    input's error, or that a fit has made to suit the wrong side. So a real bend must tell it.
    """
    if drive.has_bearing[sightings].any():
        found = place(drive, poses, theta, sightings)
        return None if found.mirrored else found
    whole = cache(lambda: place(drive, poses, theta, sightings))
    bent = (each for each in _stretches(sightings) if _bends(drive, poses, drive.stage[each]))
    for stretch in islice(bent, _MOST_STRETCHES):
        if whole().mirrored:
            break
        local = whole() if len(stretch) == len(sightings) else place(drive, poses, theta, stretch)
        if not local.mirrored and local.is_near(whole().point):
            return whole()
    return None


def place(drive: Drive, poses: np.ndarray, theta: np.ndarray, sightings: np.ndarray) -> Place:
    """The track is taken as exact."""
    sightings = _spread(sightings, _SAMPLES)
    poses, rows = poses[drive.stage[sightings]], drive.rows[sightings]
    rays, threshold = drive.model.ray(poses, theta, rows), min(drive.config.outlier_threshold, 3.0)
    points = _starts(drive, sightings, rays)
    poses, rows = np.tile(poses, (len(points), 1)), np.tile(rows, (len(points), 1))
    for loss in (
        [levelling] * 3 if drive.complete[sightings].any() else [huber] * 6 + [levelling] * 3
    ):
        values = drive.model.miss_by_point(poses, np.repeat(points, len(rays), 0), theta, rows)
        values = values.reshape(len(points), -1, 2, 3)
        costs, weights = loss(squares(values[..., 0]), threshold)
        weighted = (values * np.sqrt(weights)[..., None, None]).reshape(len(points), -1, 3)
        products = weighted.transpose(0, 2, 1) @ weighted
        information = products[:, BY_POINT, BY_POINT] + 1e-9 * np.eye(2)
        information += 1e-9 * np.eye(2) * np.trace(information, axis1=1, axis2=2)[:, None, None]
        steps = np.linalg.solve(information, products[:, BY_POINT, :1])[..., 0]
        distances = np.median(np.sqrt(squares(points[:, None] - rays[:, :2])), axis=1)
        points = (
            points - steps / np.maximum(1.0, 2 * np.hypot(*steps.T) / (distances + 1e-9))[:, None]
        )

    costs = costs.sum(axis=1)
    best = int(np.argmin(costs))
    apart = points - points[best]
    elsewhere = np.einsum("ki,ij,kj->k", apart, information[best], apart) > 2 * _CLEAR
    margin = costs[elsewhere].min(initial=math.inf) - costs[best]
    mirrored = margin < _CLEAR * max(1.0, costs[best] / len(rays))
    covariance, support = np.linalg.inv(information[best]), float(np.mean(weights[best] > 0.5))
    return Place(points[best], covariance, support, float(distances[best]), bool(mirrored))


def _starts(drive: Drive, sightings: np.ndarray, rays: np.ndarray) -> np.ndarray:
    """Points on several sightings, lest a wrong one mislead them all."""
    complete, has_bearing = drive.complete[sightings], drive.has_bearing[sightings]
    usable = np.flatnonzero(complete if complete.any() else np.ones(len(rays)))
    chosen = usable[np.linspace(0, len(usable) - 1, _STARTS).astype(int)]
    x, y, direction, distance, _ = rays[chosen].T
    travelled = math.sqrt(rays[:, :2].var(axis=0).sum()) + 1e-3
    shuffled = np.arange(_STARTS) * 3 % _STARTS / _STARTS
    direction = np.where(has_bearing[chosen], direction, math.tau * shuffled)
    distance = np.where(drive.has_range[sightings][chosen], distance, travelled * 40**shuffled / 2)
    return np.column_stack([x + distance * np.cos(direction), y + distance * np.sin(direction)])


def _stretches(sightings: np.ndarray) -> Iterator[np.ndarray]:
    """All of them, then halves, quarters and so on, which overlap."""
    for halvings in range(_MOST_HALVINGS + 1):
        if (size := len(sightings) >> halvings) >= FEWEST_TO_PLACE:
            for begin in range(0, len(sightings) - size + 1, size // 2):
                yield sightings[begin : begin + size]


def _bends(drive: Drive, poses: np.ndarray, stages: np.ndarray) -> bool:
    places = poses[stages, :2] - poses[stages, :2].mean(axis=0)
    width, length = np.sqrt(np.abs(np.linalg.eigvalsh(places.T @ places / len(places))))
    drift, slip = drive.drift(stages[0], stages[-1])
    by_chance = math.hypot(_BENT_BY_DRIFT * drift * length, _BENT_BY_SLIP * slip)
    return bool(width * max(drift / MOST_DRIFT, 1.0) > _BENT * by_chance)


def _spread(values: np.ndarray, most: int) -> np.ndarray:
    return values[np.linspace(0, len(values) - 1, min(most, len(values))).astype(int)]
