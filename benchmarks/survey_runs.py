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


def surveyed(dataset: Dataset, known: dict | None = None, **options: Any) -> Survey:
    """With no start pose. To find the noise, it starts from the defaults."""
    hints = ("initial_pose", *(("_noise", "_sigma") if options.get("find_noise") else ()))
    settings = {name: v for name, v in dataset.parameters.items() if not name.endswith(hints)}
    surveyor = Surveyor(config_from_parameters(settings))
    for t, v, omega in dataset.odometry.tolist():
        surveyor.add_velocity(t, v, omega, hold=math.inf)
    frames: dict[float, list] = {}
    for t, name, distance, bearing in dataset.observations.tolist():
        frames.setdefault(t, []).append((None if math.isnan(name) else name, distance, bearing))
    for t, seen in frames.items():
        surveyor.add_observations(t, seen)
    return surveyor.survey(known, **options)


def furthest_two(dataset: Dataset) -> dict[int, tuple[float, float]]:
    pairs = combinations(datasets.landmarks_of(dataset).items(), 2)
    return dict(max(pairs, key=lambda pair: math.dist(pair[0][1], pair[1][1])))


def without_ids(dataset: Dataset) -> Dataset:
    return dataset._replace(observations=dataset.observations * (1, np.nan, 1, 1))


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


def rigidly_on(points: np.ndarray, target: np.ndarray) -> np.ndarray:
    centred = points - points.mean()
    return target.mean() + centred * np.exp(1j * np.angle(np.vdot(centred, target - target.mean())))
