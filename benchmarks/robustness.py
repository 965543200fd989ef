"""Wrong ids, no start pose, a robot that is carried away, and a very long recording.

python benchmarks/robustness.py [--data DIR]
"""

from __future__ import annotations

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import datasets
import numpy as np
import runs
from datasets import Dataset

from mhe_ros.recordings.tracks import errors, score

FOUND = 0.25  # m


def wrong_ids(dataset: Dataset) -> tuple[float, int]:
    """By what factor the error grows, and how often the pose is searched for anew."""
    (clean, _), (track, estimator) = map(runs.run_ours, (dataset, runs.with_wrong_ids(dataset)))
    growth = score(track, dataset.truth).rmse / score(clean, dataset.truth).rmse
    return growth, estimator.report().relocalizations


def first_pose(dataset: Dataset) -> tuple[float, float, float]:
    """Without a start pose: the wait, the way driven until then, and the error."""
    track, _ = runs.run_ours(runs.with_settings(dataset, initial_pose=None))
    t, speed, _ = dataset.odometry[dataset.odometry[:, 0] <= track[0, 0]].T
    error = errors(track, dataset.truth)[1][0]
    return track[0, 0] - t[0], float(np.abs(speed[:-1]) @ np.diff(t)), float(np.hypot(*error[:2]))


def recovery(dataset: Dataset, begin: float) -> float:
    """With 100 s cut out at `begin`: the time until the pose is right and stays so for 20 s."""
    cut = runs.without(runs.without(dataset, begin + 130, np.inf), begin, begin + 100)
    rows, error = errors(runs.run_ours(cut)[0], cut.truth)
    wrong = rows[(np.hypot(*error[:, :2].T) > FOUND) & (rows[:, 0] >= begin), 0]
    return float(wrong.max() + 1 / runs.RATE - begin) if len(wrong) else 0.0


def there_and_back(dataset: Dataset, times: int) -> Dataset:
    """Played forwards and backwards in turn, which makes one long drive."""
    start, end = dataset.odometry[[0, -1], 0]
    odometry, span = dataset.odometry, end - start

    def mirrored(table: np.ndarray) -> np.ndarray:
        return np.column_stack([start + end - table[::-1, 0], table[::-1, 1:]])

    reverse = mirrored(np.column_stack([odometry[1:, 0], -odometry[:-1, 1:]]))
    pairs = {"odometry": (odometry[:-1], reverse)}
    for name in ("observations", "truth"):
        table = getattr(dataset, name)
        pairs[name] = table[table[:, 0] < end], mirrored(table[table[:, 0] > start])
    return dataset._replace(
        **{
            name: np.vstack(
                [pair[k % 2] + np.eye(pair[0].shape[1])[0] * k * span for k in range(times)]
            )
            for name, pair in pairs.items()
        }
    )


def replay_seconds(dataset: Dataset, *options: str) -> float:
    """Of the whole command, from its start to the written track."""
    with tempfile.TemporaryDirectory() as name:
        folder = datasets.write(dataset, Path(name))
        command = ["replay", folder, "--params", folder / "params.yaml", *options]
        command += ["--output", folder / "track.csv"]
        began = time.perf_counter()
        subprocess.run([sys.executable, "-m", "mhe_ros", *command], check=True, capture_output=True)
        return time.perf_counter() - began


def main() -> None:
    data = datasets.folder_from_arguments(__doc__)
    recordings = {name: datasets.load(name, data) for name in datasets.READERS}
    woods = recordings["woods"]
    print(
        "woods, 30 % wrong ids: the error grows {:.2f} times; {} relocalisations".format(
            *wrong_ids(woods)
        )
    )
    for name, dataset in recordings.items():
        found = "the first comes after {:.1f} s and {:.2f} m of travel, {:.2f} m off"
        print(f"{name}, no start pose: {found.format(*first_pose(dataset))}")
    waits = [recovery(woods, begin) for begin in range(100, 1101, 100)]
    print(f"woods, 100 s cut out at 11 places: found again after {np.round(waits, 1)} s")

    runs.run_ours(runs.without(runs.with_settings(woods, calibrate=False), 1, np.inf))  # compiles
    for name, dataset in recordings.items():
        length = np.ptp(dataset.odometry[:, 0])
        plain, calibrating = (
            length / replay_seconds(dataset, "-p", f"calibrate:={on}") for on in ("false", "true")
        )
        print(f"{name} replays at {plain:.0f} times real time, {calibrating:.0f} when calibrating")
    growth = replay_seconds(there_and_back(woods, 10)) / replay_seconds(woods)
    print(f"a recording ten times as long as woods takes {growth:.1f} times as long to replay")


if __name__ == "__main__":
    main()
