"""From where each landmark was seen, and from where it should have been."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from .adjustment import Fit
from .model import COLUMN

_SECTORS, _RINGS = 24, 64
_RING = 0.3  # The distance grows by this share from one ring to the next.
_MOST_IN_A_VIEW = 2.0  # sightings that count, so that a parked robot counts little


class Presence(NamedTuple):
    """For each landmark. A view is a sector and a ring around it."""

    views: np.ndarray  # from which it was seen
    rate: np.ndarray  # of being seen: the mean over the views that are as near as it ever was seen
    absence: np.ndarray  # sightings that those views owed it before its first or after its last


def views(landmarks: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """A number for each landmark and the view of it along a complex offset."""
    ring = np.clip(np.log(np.abs(offsets) + 1e-9) / _RING + _RINGS / 2, 0, _RINGS - 1).astype(int)
    return (landmarks * _SECTORS + sectors(offsets)) * _RINGS + ring


def sectors(offsets: np.ndarray) -> np.ndarray:
    return (np.angle(offsets) / math.tau % 1 * _SECTORS).astype(int) % _SECTORS


def presence(fit: Fit, believed: np.ndarray) -> Presence:
    count = len(fit.points)
    parts = [_chances(fit, believed, sensor) for sensor in np.unique(fit.drive.sensor[believed])]
    if not parts:
        return Presence(*np.zeros((3, count)))
    landmarks, offsets, stages, seen = (np.concatenate(each) for each in zip(*parts, strict=True))
    first, last, furthest = np.full(count, np.inf), np.full(count, -np.inf), np.zeros(count)
    np.minimum.at(first, landmarks[seen], stages[seen])
    np.maximum.at(last, landmarks[seen], stages[seen])
    np.maximum.at(furthest, landmarks[seen], np.abs(offsets[seen]))
    there = (stages >= first[landmarks]) & (stages <= last[landmarks])
    numbers, view = np.unique(views(landmarks, offsets), return_inverse=True)
    hits, while_there, otherwise = (np.bincount(view, each) for each in (seen, there, ~there))
    owed = np.minimum(hits / (while_there + 1) * otherwise, _MOST_IN_A_VIEW)
    owner, in_reach = numbers // (_SECTORS * _RINGS), np.abs(offsets) <= furthest[landmarks]
    chances = np.bincount(view, in_reach)
    rates = np.bincount(owner, hits / np.maximum(chances, 1), count)
    rate = rates / (np.bincount(owner, chances > 0, count) + 1)
    return Presence(np.bincount(owner, hits > 0, count), rate, np.bincount(owner, owed, count))


def _chances(fit: Fit, believed: np.ndarray, sensor: int) -> tuple[np.ndarray, ...]:
    """Each landmark in the sensor's field at each stage: its offset, and whether it was seen."""
    drive, own = fit.drive, fit.drive.sensor == sensor
    stages, firsts = np.unique(drive.stage[own], return_index=True)
    x, y, _, _, heading = drive.model.ray(fit.poses[stages], fit.theta, drive.rows[own][firsts]).T
    own &= believed
    bearings = np.angle(np.exp(1j * drive.rows[own, COLUMN["bearing"]]))
    (right, left), reach = np.percentile(bearings, [1, 99]), 1.1 * drive.ranges[own].max()
    origins = KDTree(np.column_stack([x, y]))
    near = origins.sparse_distance_matrix(KDTree(fit.points), reach, output_type="ndarray")
    frames, landmarks = near["i"], near["j"]
    offsets = fit.points[landmarks] @ (1, 1j) - (x + 1j * y)[frames]
    count, stages = len(fit.points), stages[frames]
    seen = np.isin(stages * count + landmarks, drive.stage[own] * count + fit.matches[own])
    bearings = np.angle(offsets * np.exp(-1j * heading[frames]))
    chosen = seen | (bearings > right) & (bearings < left)
    return landmarks[chosen], offsets[chosen], stages[chosen], seen[chosen]
