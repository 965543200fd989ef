"""Position RMSE in metres without ids, on the public recordings, beside a nearest-neighbour EKF.

python benchmarks/unlabelled_accuracy.py [--data DIR]
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import datasets
import numpy as np
import scan_datasets
from datasets import Dataset
from unlabelled_runs import (
    landmarks_only,
    peer,
    run,
    with_false_detections,
    without_ids,
    without_start,
)

from mhe_ros import Estimator
from mhe_ros.estimator import config_from_parameters
from mhe_ros.recordings.replay import open_recording, replay
from mhe_ros.recordings.tracks import score

Row = tuple[str, str, str, str, str]
HEADER = "Recording", "With ids", "mhe_ros", "Nearest-neighbour EKF", "First pose after, s"
JARVIS = {
    "motion.source": "tf",
    "base_frame_id": "base_footprint",
    "sensor.type": "sensor_msgs/msg/LaserScan",
    "sensor.topic": scan_datasets.JARVIS_SCANS,
    "sensor.scan.radius": scan_datasets.SETTINGS["jarvis"].radius,
}


def rmse(dataset: Dataset, track: np.ndarray) -> float:
    return score(track, dataset.truth).rmse


def scan_rmse(name: str, dataset: Dataset, track: np.ndarray) -> float:
    return float(np.sqrt(np.mean(scan_datasets.position_errors(name, dataset, track) ** 2)))


def searched(title: str, dataset: Dataset, error: Callable, labelled: str = "") -> Row:
    track, _ = run(without_start(dataset))
    ours, theirs = error(dataset, track), error(dataset, peer(dataset)[0])
    wait = track[0, 0] - dataset.odometry[0, 0]
    return title, labelled, f"{ours:#.3g}", f"{theirs:#.3g}", f"{wait:.1f}"


def jarvis(data: Path) -> Row:
    """Ours reads the bag itself."""
    dataset = scan_datasets.load("jarvis", data)
    noise = {k: v for k, v in dataset.parameters.items() if k.endswith(("_noise", "_sigma"))}
    config = config_from_parameters(JARVIS | noise)
    bag = open_recording(data / scan_datasets.JARVIS_BAG, config, truth="/pose_ground_truth")
    track = replay(bag, Estimator(datasets.landmarks_of(dataset), config)).track
    ours, theirs = score(track, bag.truth).rmse, rmse(dataset, peer(dataset)[0])
    return "jarvis", "", f"{ours:#.3g}", f"{theirs:#.3g}", f"{track[0, 0] - bag.start:.1f}"


def unsw(data: Path) -> Row:
    dataset = scan_datasets.load("unsw", data)
    track, estimator = run(without_start(dataset))
    ours, theirs = (
        f"{100 * counts.matched / (counts.matched + counts.unmatched):.1f} %"
        for counts in (estimator.report(), peer(dataset)[1])
    )
    wait = track[0, 0] - dataset.odometry[0, 0]
    return "unsw, detections matched", "", ours, theirs, f"{wait:.1f}"


def mrclam(data: Path) -> Iterator[Row]:
    robots = [datasets.load(f"mrclam6_{robot}", data) for robot in (1, 2, 3)]

    def cell(tracks: Iterator[np.ndarray]) -> str:
        errors = list(map(rmse, robots, tracks))
        return f"{np.mean(errors):#.3g} ({', '.join(f'{error:.3f}' for error in errors)})"

    labelled = cell(run(dataset)[0] for dataset in robots)
    for title, spoil in ("landmarks only", landmarks_only), ("other robots left in", lambda d: d):
        spoilt = [without_ids(spoil(dataset)) for dataset in robots]
        ours, theirs = (cell(method(one)[0] for one in spoilt) for method in (run, peer))
        yield f"mrclam6, {title}", labelled, ours, theirs, "given"


def rows(data: Path) -> Iterator[Row]:
    yield jarvis(data)
    for name in "carpark", "lego":
        yield searched(name, scan_datasets.load(name, data), partial(scan_rmse, name))
    yield unsw(data)
    woods = datasets.load("woods", data)
    labelled, cluttered = rmse(woods, run(woods)[0]), with_false_detections(without_ids(woods))
    yield searched("woods, half the detections false", cluttered, rmse, f"{labelled:#.3g}")
    yield from mrclam(data)


def main() -> None:
    data = datasets.folder_from_arguments(__doc__)
    print(f"| {' | '.join(HEADER)} |\n{'|---' * len(HEADER)}|")
    for row in rows(data):
        print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
