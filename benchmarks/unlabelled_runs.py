"""Recordings without their ids, and a loop that feeds them to an estimator."""

from __future__ import annotations

import math
from collections.abc import Iterator

import datasets
import numpy as np
import runs
from datasets import Dataset
from nearest_neighbour_peer import NearestNeighbourEkf

from mhe_ros import Estimate, Estimator
from mhe_ros.estimator import config_from_parameters
from mhe_ros.recordings.tracks import errors, track_row

RATE = 10.0  # Hz, at which every estimator is read


def landmarks_only(dataset: Dataset) -> Dataset:
    """Without the sightings of other robots."""
    on_the_map = np.isin(dataset.observations[:, 1], dataset.landmarks[:, 0])
    return dataset._replace(observations=dataset.observations[on_the_map])


def without_ids(dataset: Dataset) -> Dataset:
    observations = dataset.observations.copy()
    observations[:, 1] = math.nan
    return dataset._replace(observations=observations)


def without_start(dataset: Dataset) -> Dataset:
    return dataset._replace(
        parameters={k: v for k, v in dataset.parameters.items() if k != "initial_pose"}
    )


def with_false_detections(dataset: Dataset, seed: int = 0) -> Dataset:
    """One for each true one, in the same frame, anywhere that the sensor ever sees."""
    random, true = np.random.default_rng(seed), dataset.observations
    false = true.copy()
    false[:, 1] = math.nan
    false[:, 2:] = random.uniform(true[:, 2:].min(axis=0), true[:, 2:].max(axis=0), (len(true), 2))
    both = random.permutation(np.concatenate([true, false]))
    return dataset._replace(observations=both[np.argsort(both[:, 0], kind="stable")])


def frames_of(dataset: Dataset) -> list[tuple[float, list[tuple]]]:
    frames: dict[float, list[tuple]] = {}
    for t, name, distance, bearing in dataset.observations.tolist():
        frames.setdefault(t, []).append(
            (None if math.isnan(name) else int(name), distance, bearing)
        )
    return sorted(frames.items())


def estimator_for(dataset: Dataset) -> Estimator:
    return Estimator(datasets.landmarks_of(dataset), config_from_parameters(dataset.parameters))


def cycles(dataset: Dataset, estimator: Estimator) -> Iterator[Estimate | None]:
    """Each step feeds the input of one period and runs one cycle; the first only prepares."""
    motion, frames = dataset.odometry.tolist()[::-1], frames_of(dataset)[::-1]
    yield None
    for now in np.arange(motion[-1][0], motion[0][0], 1 / RATE).tolist():
        while motion and motion[-1][0] <= now + 1e-6:
            estimator.add_velocity(*motion.pop(), hold=math.inf)
        while frames and frames[-1][0] <= now + 1e-6:
            estimator.add_observations(*frames.pop())
        yield estimator.update(now)


def run(dataset: Dataset) -> tuple[np.ndarray, Estimator]:
    estimator = estimator_for(dataset)
    return np.array([track_row(e) for e in cycles(dataset, estimator) if e]), estimator


def peer(dataset: Dataset) -> tuple[np.ndarray, NearestNeighbourEkf]:
    """It cannot search, so it is always given the true start."""
    observations, made = dataset.observations.copy(), []
    observations[:, 1] = -1

    def make(*arguments: object) -> NearestNeighbourEkf:
        made.append(NearestNeighbourEkf(*arguments))
        return made[0]

    return runs.run_peer(dataset._replace(observations=observations), make), made[0]


def surely_wrong(track: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """Flags the rows that are more than 0.5 m and five sigmas off."""
    rows, error = errors(track, truth)
    sigma = np.sqrt(rows[:, 4] + rows[:, 5])
    return np.hypot(error[:, 0], error[:, 1]) > np.maximum(0.5, 5 * sigma)
