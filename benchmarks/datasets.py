"""Turns the public recordings, from their original files, into CSV recordings.

    python benchmarks/datasets.py DATA OUTPUT

docs/accuracy.md credits their authors. Each folder gets a params.yaml with round figures for
that set's noise, and the true start pose.
"""

from __future__ import annotations

import argparse
import os
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.io
import yaml

DATA = Path(os.environ.get("MHE_ROS_DATA") or Path(__file__).resolve().parents[2] / "shared/data")


class Dataset(NamedTuple):
    odometry: np.ndarray  # t, v, omega
    observations: np.ndarray  # t, id, range, bearing
    landmarks: np.ndarray  # id, x, y
    truth: np.ndarray  # t, x, y, yaw
    parameters: dict[str, Any]
    latency: float = 0.0  # s from an observation's stamp to its arrival


def _noise(forward: float, lateral: float, turn: float, **sensor: Any) -> dict[str, Any]:
    motion = {"forward_noise": forward, "lateral_noise": lateral, "turn_noise": turn}
    return {f"motion.{k}": v for k, v in motion.items()} | {
        f"sensor.{k}": v for k, v in sensor.items()
    }


def woods(data: Path) -> Dataset:
    mat = scipy.io.loadmat(data / "woods/dataset2.mat", squeeze_me=True)
    step, tube = np.nonzero(mat["r"])
    truth = np.column_stack([mat[name] for name in ("t", "x_true", "y_true", "th_true")])
    return Dataset(
        np.column_stack([mat["t"], mat["v"], mat["om"]]),
        np.column_stack([mat["t"][step], tube, mat["r"][step, tube], mat["b"][step, tube]]),
        np.column_stack([np.arange(len(mat["l"])), mat["l"]]),
        truth[mat["true_valid"] == 1],
        _noise(0.02, 0.01, 0.028, range_sigma=0.03, bearing_sigma=0.026, pose=[0.219, 0.0, 0.0]),
    )


def mrclam(data: Path, robot: int) -> Dataset:
    def table(name: str) -> np.ndarray:
        return np.loadtxt(data / f"mrclam6/{name}.dat")

    barcodes = dict(table("Barcodes"))
    return Dataset(
        table(f"Robot{robot}_Odometry"),
        table(f"Robot{robot}_Measurement"),
        np.array(
            [(barcodes[subject], x, y) for subject, x, y, *_ in table("Landmark_Groundtruth")]
        ),
        table(f"Robot{robot}_Groundtruth"),
        _noise(0.012, 0.003, 0.04, range_sigma=0.17, bearing_sigma=0.015, camera=True),
    )


def plaza(data: Path) -> Dataset:
    mat = scipy.io.loadmat(data / "plaza/Plaza2_.mat")
    truth, increments, ranges = mat["GT"] + (0, 0, 0, np.pi), mat["DR"], mat["TD"]
    times = np.append(truth[0, 0], increments[:, 0])  # An increment ends at its stamp.
    return Dataset(
        np.column_stack([times[:-1], increments[:, 1:] / np.diff(times)[:, None]]),
        np.column_stack([ranges[:, [0, 2, 3]], np.full(len(ranges), np.nan)]),
        mat["TL"],
        truth,
        _noise(0.05, 0.02, 0.02, range_sigma=1.5),
    )


def labyrinth(data: Path) -> Dataset:
    text = (data / "labyrinth/Data_Indoor_UWB.txt").read_text()
    lines = [line.split() for line in text.splitlines()]
    ranges, wheels, truth = (
        np.array([line[1:] for line in lines if line[:1] == [kind]], dtype=float)
        for kind in ("range2", "odom2diff", "gt2")
    )
    t, a, b = wheels[:, :3].T
    travelled = truth[:, 1:] - truth[0, 1:]
    dx, dy = travelled[np.argmax(np.hypot(*travelled.T) > 0.15)]
    yaw = np.full(len(truth), np.nan)
    yaw[0] = np.arctan2(dy, dx)
    return Dataset(
        np.column_stack([t, (a + b) / 2, (b - a) / 0.157]),
        np.column_stack([ranges[:, [0, 5, 1]], np.full(len(ranges), np.nan)]),
        np.unique(ranges[:, [5, 3, 4]], axis=0),
        np.column_stack([truth, yaw]),
        _noise(0.02, 0.01, 0.1, range_sigma=0.12),
    )


READERS: dict[str, Callable[[Path], Dataset]] = {
    "woods": woods,
    **{f"mrclam6_{robot}": partial(mrclam, robot=robot) for robot in (1, 2, 3)},
    "plaza": plaza,
    "labyrinth": labyrinth,
}


def load(name: str, data: Path = DATA) -> Dataset:
    """With `initial_pose` set to the truth at the first motion input."""
    dataset = READERS[name](data)
    start = dataset.truth[np.abs(dataset.truth[:, 0] - dataset.odometry[0, 0]).argmin()]
    return dataset._replace(parameters={**dataset.parameters, "initial_pose": start[1:].tolist()})


def folder_from_arguments(description: str) -> Path:
    """For a benchmark that is nothing without the recordings: it ends if they are absent."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--data", type=Path, default=DATA, help="the public recordings")
    data = parser.parse_args().data
    if not data.is_dir():
        print(f"Skipped: the public recordings are not at {data}; see docs/accuracy.md.")
        raise SystemExit(0)
    return data


def landmarks_of(dataset: Dataset) -> dict[int, tuple[float, float]]:
    return {int(name): (x, y) for name, x, y in dataset.landmarks.tolist()}


def frames_of(dataset: Dataset) -> dict[float, list[tuple[int, float, float]]]:
    """The observations of each stamp."""
    frames: dict[float, list[tuple[int, float, float]]] = {}
    for t, name, distance, bearing in dataset.observations.tolist():
        frames.setdefault(t, []).append((int(name), distance, bearing))
    return frames


def write(dataset: Dataset, folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    headers = ["t,v,omega", "t,id,range,bearing", "id,x,y", "t,x,y,yaw"]
    if dataset.latency:
        arrivals, headers[1] = dataset.observations[:, 0] + dataset.latency, headers[1] + ",arrival"
        dataset = dataset._replace(observations=np.column_stack([dataset.observations, arrivals]))
    for name, header in zip(Dataset._fields, headers, strict=False):
        rows = "".join(_rows(getattr(dataset, name)))
        (folder / f"{name}.csv").write_text(f"{header}\n{rows}")
    parameters = {"/**": {"ros__parameters": dataset.parameters}}
    (folder / "params.yaml").write_text(yaml.safe_dump(parameters, default_flow_style=None))
    return folder


def _rows(table: np.ndarray) -> Iterator[str]:
    for row in table.tolist():
        yield ",".join("" if np.isnan(value) else f"{value:.15g}" for value in row) + "\n"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("output", type=Path)
    arguments = parser.parse_args()
    for name in READERS:
        print(write(load(name, arguments.data), arguments.output / name))
