"""Which landmarks must not go on the map, and why."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import KDTree

from .adjustment import Fit, squares
from .placing import place
from .views import presence

TOO_LITTLE = "seen too little"
MOVED = "moved"
DOUBLE = "a double of another"
MIRRORED = "has a mirror solution"
VAGUE = "seen from too few directions"

_FEWEST_SIGHTINGS = 4  # at different stages, with a range and a bearing; else twice as many
_FEWEST_VIEWS = 3  # of a landmark without an id
_RARE = 0.15  # times the usual rate of being seen
_ABSENT = 6.0  # sightings owed
_FAR_OFF = 25.0  # squared sigmas
_STRAYS = 0.1  # the share of an id's sightings that may agree on another place
_CLOSE = 0.15  # of the landmarks' spacing


def faults(fit: Fit) -> dict[int, str]:
    """By landmark."""
    if not len(fit.points):
        return {}
    believed, of_each = fit.believed(), fit.sightings_of_each()
    strays, misread = _strays(fit)
    result = _without_ids(fit, believed) if (fit.labels < 0).any() else {}
    for landmark, own in enumerate(of_each):
        good = own[believed[own]]
        complete = fit.drive.complete[own].any()
        fewest = _FEWEST_SIGHTINGS * (1 if complete else 2)
        if fit.labels[landmark] >= 0 and _has_moved(fit, good, own[strays[own] & ~misread[own]]):
            result[landmark] = MOVED
        elif landmark in fit.known:
            result.pop(landmark, None)
        elif len(np.unique(fit.drive.stage[good])) < fewest:
            result[landmark] = TOO_LITTLE
        elif not complete and (fault := _geometry_fault(fit, good)):
            result[landmark] = fault
    return _doubles(fit, of_each, result) | result


def _strays(fit: Fit) -> tuple[np.ndarray, np.ndarray]:
    """The sightings far from their landmark; and those of them that fit another, by a wrong id."""
    drive = fit.drive
    strays = (fit.matches >= 0) & (squares(fit.misses()) > _FAR_OFF)
    misread, chosen = np.zeros(len(strays), bool), strays & drive.complete
    if chosen.any():
        poses, _, theta, rows = fit.arguments(chosen)
        nearest = KDTree(fit.points).query(drive.model.points(poses, theta, rows))[1]
        misses = drive.model.miss(poses, fit.points[nearest], theta, rows)
        misread[chosen] = squares(misses) < _FAR_OFF
    return strays, misread


def _has_moved(fit: Fit, good: np.ndarray, strays: np.ndarray) -> bool:
    if len(strays) < max(2 * _FEWEST_SIGHTINGS, _STRAYS * len(good)):
        return len(strays) > len(good) >= _FEWEST_SIGHTINGS
    if len(strays) > len(good):
        return True
    if fit.drive.complete[strays].any():
        return True if len(strays) > 0.5 * len(good) else _agree(fit, strays)
    # A blocked radio strays too, but reads right now and then.
    begin, end = np.percentile(strays, [10, 90])
    return bool(np.sum((good > begin) & (good < end)) < len(strays)) and _agree(fit, strays)


def _agree(fit: Fit, sightings: np.ndarray) -> bool:
    return place(fit.drive, fit.poses, fit.theta, sightings).support > 0.7


def _geometry_fault(fit: Fit, sightings: np.ndarray) -> str | None:
    drive, (first, last) = fit.drive, fit.drive.stage[sightings[[0, -1]]]
    drift = min(math.sqrt(drive.turn_variances[first:last].sum()), 0.35)
    found = place(drive, fit.poses, fit.theta, sightings, drift)
    if found.mirrored and drive.has_range[sightings].any():
        return MIRRORED
    return None if found.is_sharp and not found.mirrored else VAGUE


def _without_ids(fit: Fit, believed: np.ndarray) -> dict[int, str]:
    views, rate, absence = presence(fit, believed & fit.drive.complete)
    counts = fit.counts(believed)
    order = np.argsort(rate)  # What is usual goes by sightings, since false landmarks have few.
    usual = rate[order][np.searchsorted(np.cumsum(counts[order]), counts.sum() / 2)]
    gone = absence > np.maximum(_ABSENT, 0.5 * views)
    rare = (views < min(_FEWEST_VIEWS, views.max())) | (rate < _RARE * usual)
    faulty = np.flatnonzero((fit.labels < 0) & (gone | rare)).tolist()
    return {landmark: MOVED if gone[landmark] else TOO_LITTLE for landmark in faulty}


def _doubles(fit: Fit, of_each: list[np.ndarray], faulty: dict[int, str]) -> dict[int, str]:
    """Two landmarks in one place that no frame has together: a misread id, or a split."""
    result, frames = {}, fit.drive.frame
    for pair in sorted(KDTree(fit.points).query_pairs(_CLOSE * fit.drive.spacing)):
        lesser, greater = sorted(pair, key=lambda k: (k in fit.known, len(of_each[k])))
        own, other = of_each[lesser], of_each[greater]
        if lesser in fit.known or greater in faulty or not fit.drive.complete[own].any():
            continue
        if fit.labels[lesser] >= 0:
            poses, _, theta, rows = fit.arguments(own)
            misses = squares(fit.drive.model.miss(poses, fit.points[greater], theta, rows))
            if len(own) > _STRAYS * len(other) or np.median(misses) > 4:
                continue
        if np.isin(frames[own], frames[other]).mean() < _STRAYS:
            result[lesser] = DOUBLE
    return result
