"""Surveys a data set, and scores the map."""

from __future__ import annotations

import math
from itertools import combinations
from typing import Any

import datasets
import numpy as np
from datasets import Dataset
from scipy.spatial import KDTree

from mhe_ros.estimator import config_from_parameters
from mhe_ros.offline.survey import Survey, Surveyor

_CARS = ("carpark", "victoria_park")


def surveyed(dataset: Dataset, known: dict | None = None, **options: Any) -> Survey:
    """With no start pose. To find the noise, it starts from the defaults."""
    hints = ("initial_pose", *(("_noise", "_sigma") if options.get("find_noise") else ()))
    settings = {name: v for name, v in dataset.parameters.items() if not name.endswith(hints)}
    return surveyor_of(dataset._replace(parameters=settings)).survey(known, **options)


def surveyor_of(dataset: Dataset, **settings: Any) -> Surveyor:
    surveyor = Surveyor(config_from_parameters(dataset.parameters | settings))
    for t, v, omega in dataset.odometry.tolist():
        surveyor.add_velocity(t, v, omega, hold=math.inf)
    frames: dict[float, list] = {}
    for t, name, distance, bearing in dataset.observations.tolist():
        frames.setdefault(t, []).append((None if math.isnan(name) else name, distance, bearing))
    for t, seen in frames.items():
        surveyor.add_observations(t, seen)
    return surveyor


def furthest_two(dataset: Dataset) -> dict[int, tuple[float, float]]:
    pairs = combinations(datasets.landmarks_of(dataset).items(), 2)
    return dict(max(pairs, key=lambda pair: math.dist(pair[0][1], pair[1][1])))


def wrong_landmarks(survey: Survey, dataset: Dataset) -> list:
    """Those over 5 sigmas and 0.1 m from the truth, or that should not be on the map at all.

    The map is first laid on the true one, scale and all, since a survey does not claim its metre.
    """
    true = {name: complex(*point) for name, point in datasets.landmarks_of(dataset).items()}
    ours = np.array([complex(one.x, one.y) for one in survey.landmarks.values()])
    if np.isnan(dataset.observations[:, 1]).all():
        theirs = _nearest_along_the_track(survey, dataset, ours)
    else:
        theirs = np.array([true.get(name, math.nan) for name in survey.landmarks], complex)
    sigmas = np.array([one.sigma for one in survey.landmarks.values()])
    real, basis = np.isfinite(theirs), np.column_stack([ours, np.ones(len(ours))])
    weights = 1 / (sigmas[real] + np.median(sigmas))
    laid = basis @ np.linalg.lstsq(basis[real] * weights[:, None], theirs[real] * weights, None)[0]
    right = np.abs(laid - theirs) < np.maximum(5 * sigmas, 0.1)
    return [name for name, ok in zip(survey.landmarks, right, strict=True) if not ok]


def _nearest_along_the_track(survey: Survey, dataset: Dataset, points: np.ndarray) -> np.ndarray:
    """The true landmark that each point stands for, as seen from the nearest pose; none twice."""
    track, true = np.array([(e.t, *e.pose) for e in survey.track]), dataset.landmarks[:, 1:]
    t, x, y, yaw = track[np.abs(points[:, None] - track[:, 1:3] @ (1, 1j)).argmin(axis=1)].T
    true_x, true_y, true_yaw = (np.interp(t, *dataset.truth[:, [0, k]].T) for k in (1, 2, 3))
    seen = true_x + 1j * true_y + (points - x - 1j * y) * np.exp(1j * (true_yaw - yaw))
    gaps, nearest = KDTree(true).query(np.column_stack([seen.real, seen.imag]))
    first = np.isin(np.arange(len(points)), np.unique(nearest, return_index=True)[1])
    return np.where(first & (gaps < 1.0), true[nearest] @ (1, 1j), math.nan)


def map_error(found: dict, true: dict) -> float:
    """RMSE after a rigid fit, by ids. Every true landmark must have been found."""
    ours, theirs = (np.array([complex(*each[name][:2]) for name in true]) for each in (found, true))
    return float(np.sqrt(np.mean(np.abs(rigidly_on(ours, theirs) - theirs) ** 2)))


def unlabelled_map_error(found: dict, true: dict) -> float:
    """The same, with each true landmark paired with the nearest, in the best of many fits."""
    ours, theirs = (np.array([complex(*p[:2]) for p in each.values()]) for each in (found, true))
    far = int(np.argmax(np.abs(theirs - theirs[0])))
    tree, errors = KDTree(np.column_stack([ours.real, ours.imag])), []
    for a, b in ((a, b) for a in ours for b in ours if a != b):
        laid = a + (theirs - theirs[0]) * (b - a) / (theirs[far] - theirs[0])
        nearest = tree.query(np.column_stack([laid.real, laid.imag]))[1]
        errors.append(map_error(dict(zip(true, tree.data[nearest], strict=True)), true))
    return min(errors)


def track_errors(survey: Survey, name: str, dataset: Dataset) -> np.ndarray:
    """Distances from the truth after a rigid fit. A car's GPS sits above its laser."""
    t, x, y, yaw = np.array([(estimate.t, *estimate.pose) for estimate in survey.track]).T
    lever = complex(*dataset.parameters["sensor.pose"][:2]) * (name in _CARS)
    truth = dataset.truth[(dataset.truth[:, 0] >= t[0]) & (dataset.truth[:, 0] <= t[-1])]
    ours = np.interp(truth[:, 0], t, x + 1j * y + lever * np.exp(1j * yaw))
    true = truth[:, 1:3] @ (1, 1j)
    return np.abs(rigidly_on(ours, true) - true)


def rigidly_on(points: np.ndarray, target: np.ndarray) -> np.ndarray:
    centred = points - points.mean()
    return target.mean() + centred * np.exp(1j * np.angle(np.vdot(centred, target - target.mean())))
