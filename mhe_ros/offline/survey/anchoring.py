"""Brings a survey from the frame of its start pose into that of the known landmarks."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import combinations, product

import numpy as np
from scipy.spatial import KDTree

from ...estimator.inputs import LandmarkId, Map
from ...geometry import Pose
from .adjustment import Fit, Known, squares
from .losses import huber
from .model import BY_POSE
from .results import SurveyError

_SCALE_ERROR = 0.2  # the most that a survey's own metre is taken to be off
_SLACK = 0.1  # of the known landmarks' extent, by which one may miss its place
_MOST_ANCHORS = 8
_SAMPLES = 60
_HEADINGS = 8


def at_start(fit: Fit, start: Pose) -> Fit:
    x, y, yaw = fit.poses[0]
    turn = 1.0 if fit.drive.has_compass else np.exp(1j * (start[2] - yaw))
    return fit.moved(turn, complex(*start[:2]) - turn * complex(x, y))


def anchored(fit: Fit, known: Map) -> tuple[Fit, dict[LandmarkId, float]]:
    """Also by how far any known landmarks miss their places. `fit` must be `at_start`."""
    drive, names = fit.drive, list(known)
    places, points = np.array([complex(*known[name][:2]) for name in names]), fit.points @ (1, 1j)
    index = {name: k for k, name in enumerate(names)}
    # For each id of the drive, and at -1 for none: its index among the known, or -1.
    known_of = np.array([*(index.get(name, -1) for name in drive.names), -1])
    surveyed = np.flatnonzero(known_of[fit.labels] >= 0)
    theirs, unnamed = known_of[fit.labels[surveyed]], fit.labels < 0
    sightings, misplaced = np.flatnonzero(known_of[drive.label] >= 0), {}
    if len(surveyed) > 1:
        turn, shift, misses = _by_ids(points[surveyed], places[theirs])
        misplaced = {names[k]: float(miss) for k, miss in zip(theirs, misses, strict=True) if miss}
    elif len(set(drive.label[sightings].tolist())) > 1:
        turn, shift = _by_sightings(fit, sightings, places[known_of[drive.label[sightings]]])
    elif unnamed.any():
        turn, shift = _by_pattern(fit, places, drive.config.initial_pose)
    elif len(surveyed):
        turn, shift = 1.0, places[theirs[0]] - points[surveyed[0]]
    else:
        seen = ", ".join(map(str, drive.names[:20])) or "none"
        raise SurveyError(
            f"no known landmark could be placed; drive past two of them. The ids seen are: {seen}"
        )
    fit = fit.moved(turn, shift)
    near = _pairs_near(fit.points[unnamed] @ (1, 1j), places, _tolerance(fit))
    pairs = {k: np.flatnonzero(unnamed)[landmark] for landmark, k in near.tolist()}
    pairs |= dict(zip(theirs.tolist(), surveyed.tolist(), strict=True))
    # What was not surveyed may still have been seen, if only once.
    others = [k for k in range(len(names)) if k not in pairs and (k in known_of or unnamed.any())]
    pairs |= {k: len(points) + added for added, k in enumerate(others)}
    label_of = {name: label for label, name in enumerate(drive.names)}
    fit = replace(
        fit,
        points=np.vstack([fit.points, np.column_stack([places.real, places.imag])[others]]),
        labels=np.append(fit.labels, [label_of.get(names[k], -1) for k in others]).astype(int),
        known={
            int(landmark): Known(names[k], known[names[k]][:2])
            for k, landmark in pairs.items()
            if names[k] not in misplaced
        },
    )
    return fit, misplaced


def _by_sightings(fit: Fit, sightings: np.ndarray, places: np.ndarray) -> tuple[complex, complex]:
    """Lays the track as a whole on known landmarks that it could not place by itself."""
    drive, chosen = fit.drive, np.linspace(0, len(sightings) - 1, _SAMPLES).astype(int)
    rows, points = (
        drive.rows[sightings[chosen]],
        np.column_stack([places.real, places.imag])[chosen],
    )
    track = fit.poses[drive.stage[sightings[chosen]]]
    middle, readings = track[:, :2].mean(axis=0) @ (1, 1j), []
    levers = track[:, :2] @ (1, 1j) - middle
    for angle, side in product(np.arange(_HEADINGS) * math.tau / _HEADINGS, (1, 1j, -1, -1j)):
        centre = places.mean() + side * np.std(places)
        for _ in range(15):
            arms = levers * np.exp(1j * angle)
            poses = np.column_stack(
                [(centre + arms).real, (centre + arms).imag, track[:, 2] + angle]
            )
            values = drive.model.miss_slopes(poses, points, fit.theta, rows)
            costs, weights = huber(squares(values[:, :, 0]), 1.0)
            slopes = values[:, :, BY_POSE]
            slopes[..., 2] += (
                slopes[..., 1] * arms.real[:, None] - slopes[..., 0] * arms.imag[:, None]
            )
            values = (values * np.sqrt(weights)[:, None, None]).reshape(2 * _SAMPLES, -1)
            x, y, turned = np.linalg.lstsq(values[:, BY_POSE], values[:, 0], rcond=1e-6)[0]
            centre, angle = centre - complex(x, y), angle - turned
        readings.append((costs.sum(), np.exp(1j * angle), centre))
    costs, turns, centres = np.array(sorted(readings, key=lambda reading: reading[0])).T
    apart = np.abs(centres - centres[0]) + np.abs(turns - turns[0]) * np.std(levers)
    if (costs[apart > _SLACK * np.std(places)].real < 1.5 * costs[0].real + 25).any():
        raise SurveyError(
            "the drive fits the known landmarks in more than one way; "
            "drive a loop or a figure of eight among them"
        )
    return turns[0], centres[0] - turns[0] * middle


def _by_ids(points: np.ndarray, places: np.ndarray) -> tuple[complex, complex, np.ndarray]:
    """The similarity that most pairs agree with, and the misses of those that do not; else 0."""
    extent, best = (
        np.median(np.abs(places[:, None] - places).max(axis=1)),
        np.zeros(len(points), bool),
    )
    for pair in combinations(_outermost(points), 2):
        turn, shift = _similarity(points[list(pair)], places[list(pair)])
        agree = np.abs(turn * points + shift - places) < _SLACK * extent
        if abs(abs(turn) - 1) < _SCALE_ERROR and agree.sum() > best.sum():
            best = agree
    if 2 * best.sum() <= len(best) or best.sum() == 2 < len(best):
        cause = _cause_of_misfit(points, places)
        raise SurveyError(f"the known landmarks do not lie as the drive saw them; {cause}")
    turn, shift = _similarity(points[best], places[best])
    return turn, shift, np.where(best, 0.0, np.abs(turn * points + shift - places))


def _cause_of_misfit(points: np.ndarray, places: np.ndarray) -> str:
    scale = np.std(places) / (np.std(points) + 1e-300)
    if abs(scale - 1) > _SCALE_ERROR:
        return f"they are {scale:.3g} times as far apart as measured. Check their ids and unit"
    turn, shift = _similarity(points.conj(), places)
    if np.std(turn * points.conj() + shift - places) < _SLACK * np.std(places):
        return "they are its mirror image. Seen from above, y must be left of x"
    return "check their ids and positions"


def _by_pattern(fit: Fit, places: np.ndarray, start: Pose | None) -> tuple[complex, complex]:
    """Lays pairs of surveyed landmarks on pairs of known ones, and counts what else coincides."""
    points, tolerance = fit.points @ (1, 1j), _tolerance(fit)
    swapped = len(places) < len(points)  # The smaller set is the likelier to be all in the other.
    few, many = (places, points) if swapped else (points, places)
    tree, readings = _tree(many), []
    for pair in list(combinations(_outermost(few), 2))[: 3 * _MOST_ANCHORS]:
        a, b = few[list(pair)]
        lengths = np.abs(many[:, None] - many)
        first, second = np.nonzero(abs(lengths - abs(b - a)) < 0.5 * _SCALE_ERROR * abs(b - a))
        turns = (many[second] - many[first]) / (b - a)
        shifts = many[first] - turns * a
        laid = turns[:, None] * few[:: len(few) // 50 + 1] + shifts[:, None]
        gaps = tree.query(np.stack([laid.real, laid.imag], axis=-1))[0] / tolerance
        scores = np.maximum(1 - gaps**2, 0).sum(axis=1) - abs(np.abs(turns) - 1) / _SCALE_ERROR
        if swapped:
            turns, shifts = 1 / turns, -shifts / turns
        readings.append(np.column_stack([scores, turns, shifts]))
    scores, turns, shifts = np.vstack([np.empty((0, 3)), *readings]).T
    if start is not None:
        sigmas, origin = fit.drive.config.initial_sigma, complex(*start[:2])
        near = np.abs((turns - 1) * origin + shifts) < 4 * math.hypot(*sigmas[:2]) + tolerance
        near &= np.abs(np.angle(turns)) < 4 * sigmas[2] + 0.1
        scores, turns, shifts = scores[near], turns[near], shifts[near]
        if not len(scores) and len(_pairs_near(points, places, tolerance)):
            return 1.0, 0.0
    if len(scores):
        best = np.argmax(scores.real)
        apart = np.abs((turns - turns[best]) * points.mean() + shifts - shifts[best])
        apart += np.abs(turns - turns[best]) * np.std(points)
        rival = scores.real[apart > 3 * tolerance].max(initial=0.0)
        pairs = _pairs_near(turns[best] * points + shifts[best], places, tolerance)
        if scores[best].real > rival + 1 and (
            start is not None or len(pairs) >= min(max(3, len(few) // 2), 8)
        ):
            return _similarity(points[pairs[:, 0]], places[pairs[:, 1]])
    raise SurveyError(
        "the landmarks that were seen have no ids, and their pattern fits the known ones nowhere, "
        "or in several ways; set initial_pose to where the drive starts, or give more of them"
    )


def _similarity(points: np.ndarray, places: np.ndarray) -> tuple[complex, complex]:
    centred = points - points.mean()
    turn = np.vdot(centred, places - places.mean()) / (np.vdot(centred, centred).real + 1e-300)
    return turn, places.mean() - turn * points.mean()


def _outermost(points: np.ndarray) -> list[int]:
    """A few that lie far from each other."""
    chosen = [int(np.argmax(np.abs(points - points.mean())))]
    while len(chosen) < min(len(points), _MOST_ANCHORS):
        chosen.append(int(np.argmax(np.abs(points[:, None] - points[chosen]).min(axis=1))))
    return chosen


def _pairs_near(points: np.ndarray, places: np.ndarray, tolerance: float) -> np.ndarray:
    """Rows of a point and a place that are each other's nearest."""
    if not len(points):
        return np.empty((0, 2), int)
    gaps, nearest = _tree(places).query(_tree(points).data)
    back = _tree(points).query(_tree(places).data)[1]
    chosen = np.flatnonzero((gaps < tolerance) & (back[nearest] == np.arange(len(points))))
    return np.column_stack([chosen, nearest[chosen]])


def _tolerance(fit: Fit) -> float:
    return 0.15 * fit.drive.spacing


def _tree(points: np.ndarray) -> KDTree:
    return KDTree(np.column_stack([points.real, points.imag]))
