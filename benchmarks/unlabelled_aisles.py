"""Seeded starts of 10 s among repeating aisles. Is a wrong pose ever published?

    python benchmarks/unlabelled_aisles.py [--starts N] [--jobs N]

Each is run with no pose given, and from a rough one such as a click in RViz gives.
"""

from __future__ import annotations

import argparse
import math
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from datasets import Dataset
from runs import with_settings
from unlabelled_runs import peer, run, surely_wrong, without_ids, without_start
from unlabelled_worlds import aisles

from mhe_ros.recordings.tracks import errors

WRONG = 0.5  # m or rad
CLICK = [0.5, 0.5, 0.26]  # the sigmas that RViz sends


def searched(seed: int) -> tuple[float, float]:
    """When the first pose came, and the worst error."""
    dataset = without_start(without_ids(aisles(seed)))
    track, _ = run(dataset)
    return (track[0, 0], misses(track, dataset).max()) if len(track) else (math.nan, 0.0)


def clicked(seed: int) -> list[tuple[bool, bool]]:
    """For us and the peer: whether it was ever sure and wrong, and whether it ended right."""
    dataset = without_ids(aisles(seed))
    start = np.random.default_rng(seed).normal(dataset.truth[0, 1:], CLICK).tolist()
    dataset = with_settings(dataset, initial_pose=start, initial_sigma=CLICK)
    return [
        (surely_wrong(track, dataset.truth).any(), misses(track, dataset)[-1] < WRONG)
        for track in (run(dataset)[0], peer(dataset)[0])
    ]


def misses(track: np.ndarray, dataset: Dataset) -> np.ndarray:
    x, y, yaw = errors(track, dataset.truth)[1].T
    return np.maximum(np.hypot(x, y), np.abs(yaw))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--starts", type=int, default=200)
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    seeds = range(arguments.starts)
    with ProcessPoolExecutor(arguments.jobs) as pool:
        ours, theirs = np.sum(list(pool.map(clicked, seeds)), axis=0)
        first, worst = np.array(list(pool.map(searched, seeds))).T
    wrong, found = np.flatnonzero(worst > WRONG), first[np.isfinite(first)]
    print(f"| Of {len(seeds)} starts | A wrong pose | Right after 10 s |\n|---|---|---|")
    print(f"| No pose given | {len(wrong)} | {len(found) - len(wrong)} |")
    print(f"| From a click | {ours[0]} | {ours[1]} |")
    print(f"| Nearest-neighbour EKF, from a click | {theirs[0]} | {theirs[1]} |")
    print(f"\nWith none given, the first pose came after a median of {np.median(found):.1f} s,")
    print(f"and the worst error was {worst.max():.2f} m.")
    raise SystemExit(f"Wrong in seeds {wrong}" if len(wrong) else 0)


if __name__ == "__main__":
    main()
