"""Which landmarks must not go on the map, and why."""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree

from .adjustment import Fit, squares
from .model import BY_POINT
from .placing import place, sure_place
from .views import presence, sectors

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
_FEWEST_ON_A_SIDE = 15
_SHIFT = 4.0  # squared sigmas of one sighting
_SHIFT_GAIN, _SHIFT_SHARE = 150.0, 0.4  # the cost that it saves: in all, and as a share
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
        elsewhere = own[strays[own] & ~misread[own]]
        if _has_shifted(fit, own) or fit.labels[landmark] >= 0 and _has_moved(fit, good, elsewhere):
            result[landmark] = MOVED
        elif landmark in fit.known:
            result.pop(landmark, None)
        elif len(np.unique(fit.drive.stage[good])) < fewest:
            result[landmark] = TOO_LITTLE
        elif not complete and (fault := geometry_fault(fit, landmark, good)):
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


def _has_shifted(fit: Fit, sightings: np.ndarray) -> bool:
    """By too little to stray: two places, before and after some moment, fit far better than one."""
    poses, points, theta, rows = fit.arguments(sightings)
    values = fit.drive.model.miss_by_point(poses, points, theta, rows)
    near = squares(values[:, :, 0]) < 4 * _FAR_OFF
    values, count = values[near], int(near.sum())
    least = max(_FEWEST_ON_A_SIDE, int(_STRAYS * count))
    if count <= 2 * least:
        return False

    vague = 1e-9 * (1 + np.sum(values[:, :, BY_POINT] ** 2)) * np.eye(2)

    def gain(sums: np.ndarray) -> np.ndarray:
        pull, information = sums[:, BY_POINT, :1], sums[:, BY_POINT, BY_POINT] + vague
        return (pull * np.linalg.solve(information, pull)).sum(axis=(1, 2))

    sums, cuts = np.cumsum(values.transpose(0, 2, 1) @ values, 0), np.arange(least, count - least)
    gains = gain(sums[cuts]) + gain(sums[-1] - sums[cuts]) - gain(sums[-1:])
    cut, best = cuts[np.argmax(gains)], gains.max()
    by_each = best * count / (cut * (count - cut))
    # A sensor may place a landmark a little differently from another side.
    before, after = np.split(sectors((points - poses[:, :2])[near] @ (1, 1j)), [cut + 1])
    same_side = min(np.isin(before, after).sum(), np.isin(after, before).sum()) >= _FEWEST_SIGHTINGS
    needed = _SHIFT if same_side else _FAR_OFF
    return bool(by_each > needed and best > max(_SHIFT_GAIN, _SHIFT_SHARE * sums[-1, 0, 0]))


def _agree(fit: Fit, sightings: np.ndarray) -> bool:
    return place(fit.drive, fit.poses, fit.theta, sightings).support > 0.7


def geometry_fault(fit: Fit, landmark: int, sightings: np.ndarray) -> str | None:
    """Of a landmark with ranges alone, or bearings alone."""
    found = sure_place(fit.drive, fit.poses, fit.theta, sightings)
    if found and found.is_near(fit.points[landmark]):
        return None if found.is_sharp else VAGUE
    return MIRRORED if fit.drive.has_range[sightings].any() else VAGUE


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
