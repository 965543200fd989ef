"""Matches every sighting anew, now that the track is known."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from ...estimator.matching import GATE, Explainer, Gaussian, LandmarkIndex
from .adjustment import Fit, squares
from .model import COLUMN
from .placing import place

_WELL_PLACED = 0.9  # the share of its sightings that a landmark explains, if no search is needed
_FEWEST_TO_PLACE = 3
_SELDOM = 0.1  # Two landmarks that are so seldom in one frame may be one.


def with_ids_matched(fit: Fit) -> Fit:
    """Also places each id that has no landmark yet, or one that fits poorly."""
    drive, labelled = fit.drive, fit.drive.label >= 0
    missing = np.setdiff1d(
        np.flatnonzero(np.bincount(drive.label[labelled]) >= _FEWEST_TO_PLACE), fit.labels
    )
    labels = np.append(fit.labels, missing)
    landmark_of = np.full(len(drive.names) + 1, -1)
    landmark_of[labels] = np.arange(len(labels))
    points = np.vstack([fit.points, np.zeros((len(missing), 2))])
    matches = np.where(labelled, landmark_of[drive.label], fit.matches)
    fit, placed = replace(fit, points=points, labels=labels, matches=matches), len(fit.points)
    believed = fit.believed()
    for landmark, sightings in enumerate(fit.sightings_of_each()):
        if labels[landmark] < 0 or landmark in fit.known:
            continue
        support = believed[sightings].mean() if landmark < placed else -1.0
        if support < _WELL_PLACED:
            found = place(drive, fit.poses, fit.theta, sightings)
            if found.support > support:
                points[landmark] = found.point
    return fit


def with_detections_matched(fit: Fit) -> Fit:
    """The sightings without an id, by the estimator's matching."""
    drive = fit.drive
    chosen = np.flatnonzero((drive.label < 0) & drive.complete)
    if not len(chosen) or not len(fit.points):
        return fit
    poses, rows = fit.poses[drive.stage[chosen]], drive.rows[chosen]
    _, firsts, frames = np.unique(drive.frame[chosen], return_index=True, return_inverse=True)
    origins = drive.model.ray(poses[firsts], fit.theta, rows[firsts])[:, :2]
    rays = (drive.model.points(poses, fit.theta, rows) - origins[frames]) @ (1, 1j)
    variances = rows[:, [COLUMN["range_variance"], COLUMN["bearing_variance"]]]
    readings = np.column_stack([np.abs(rays) + 1e-9, np.angle(rays)]).tolist()
    explainer, matches = Explainer(LandmarkIndex(fit.points)), fit.matches.copy()
    matches[chosen] = -1
    for first, end, (x, y) in zip(
        firsts, [*firsts[1:], len(chosen)], origins.tolist(), strict=True
    ):
        # The track is about as sure as one sighting.
        along, across = variances[first].tolist()
        pose = Gaussian(x, y, 0.0, 0.5 * along, 0.0, 0.0, 0.5 * along, 0.0, 0.5 * across)
        best = explainer.best_matches(pose, readings[first:end], (along, across))
        matches[chosen[first:end][list(best)]] = list(best.values())
    return replace(fit, matches=matches)


def with_doubles_merged(fit: Fit) -> Fit:
    """A landmark without an id joins a neighbour that explains its sightings."""
    if len(fit.points) < 2:
        return fit
    of_each, frames = fit.sightings_of_each(), fit.drive.frame
    neighbours = KDTree(fit.points).query(fit.points, k=2)[1][:, 1]
    matches, kept = fit.matches.copy(), np.ones(len(fit.points), bool)
    for lesser in sorted(range(len(kept)), key=lambda landmark: len(of_each[landmark])):
        own, greater = of_each[lesser], neighbours[lesser]
        if fit.labels[lesser] >= 0 or lesser in fit.known or greater == lesser or not kept[greater]:
            continue
        if not 0 < len(own) <= len(of_each[greater]):
            continue
        poses, _, theta, rows = fit.arguments(own)
        misses = squares(fit.drive.model.miss(poses, fit.points[greater], theta, rows))
        if (
            np.median(misses) < GATE
            and np.isin(frames[own], frames[of_each[greater]]).mean() < _SELDOM
        ):
            matches[own], kept[lesser] = greater, False
    return replace(fit, matches=matches).keeping(kept)
