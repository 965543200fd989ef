"""Runs us or a peer over a recording, and spoils recordings in the ways that robots do."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import datasets
import numpy as np
from datasets import Dataset

from mhe_ros import Estimate, Estimator
from mhe_ros.estimator import config_from_parameters
from mhe_ros.estimator.inputs import MotionLog, Sample
from mhe_ros.geometry import between, compose
from mhe_ros.recordings.csv_recording import CsvRecording
from mhe_ros.recordings.replay import replay
from mhe_ros.recordings.tracks import track_row

RATE = 10.0  # Hz, at which every estimator is read


def with_settings(dataset: Dataset, **settings: Any) -> Dataset:
    return dataset._replace(parameters=dataset.parameters | settings)


def with_wrong_ids(dataset: Dataset, share: float = 0.3) -> Dataset:
    random, observations = np.random.default_rng(0), dataset.observations.copy()
    chosen = random.random(len(observations)) < share
    chosen &= np.isin(observations[:, 1], dataset.landmarks[:, 0])
    observations[chosen, 1] = random.choice(dataset.landmarks[:, 0], chosen.sum())
    return dataset._replace(observations=observations)


def turned_round(dataset: Dataset) -> Dataset:
    x, y, yaw = dataset.parameters["initial_pose"]
    return with_settings(dataset, initial_pose=[x, y, yaw + math.pi])


def without(dataset: Dataset, begin: float, end: float) -> Dataset:
    """The gap is closed, so the robot seems to have been carried away at `begin`."""

    def cut(table: np.ndarray) -> np.ndarray:
        table = table[(table[:, 0] < begin) | (table[:, 0] >= end)].copy()
        table[table[:, 0] >= end, 0] -= end - begin
        return table

    names = ("odometry", "observations", "truth")
    return dataset._replace(**{name: cut(getattr(dataset, name)) for name in names})


def run_ours(dataset: Dataset, kind: type = Estimator) -> tuple[np.ndarray, Any]:
    """The track and the estimator, by way of CSV files, as `mhe-ros replay` runs it."""
    config = config_from_parameters(dataset.parameters | {"rate": RATE})
    estimator = kind(datasets.landmarks_of(dataset), config)
    with tempfile.TemporaryDirectory() as folder:
        recording = CsvRecording(datasets.write(dataset, Path(folder)), config)
    return replay(recording, estimator).track, estimator


def run_peer(dataset: Dataset, make: Callable[..., Any]) -> np.ndarray:
    """The peer runs at the observations' own stamps, and dead reckoning bridges the latency."""
    config, start = config_from_parameters(dataset.parameters), dataset.odometry[0, 0]
    log = MotionLog(config.motion)
    for t, v, omega in dataset.odometry.tolist():
        log.add(t, Sample((v, 0.0, omega), math.inf))
    peer, time, track = make(datasets.landmarks_of(dataset), config, start), start, []
    frames = sorted(datasets.frames_of(dataset).items(), reverse=True)

    def move_to(later: float) -> None:
        nonlocal time
        if later > time + 1e-6:
            peer.move(later, between(log.at(time), log.at(later)))
            time = later

    for now in np.arange(start, dataset.odometry[-1, 0], 1 / RATE).tolist():
        while frames and frames[-1][0] + dataset.latency <= now + 1e-6:
            stamp, seen = frames.pop()
            move_to(stamp)
            peer.observe(seen)
        move_to(now - dataset.latency)
        pose, covariance = peer.estimate()
        pose = compose(pose, between(log.at(time), log.at(now)))
        track.append(track_row(Estimate(now, np.array(pose), covariance)))
    return np.array(track)
