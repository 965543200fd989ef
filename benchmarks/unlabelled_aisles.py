"""Seeded starts among repeating aisles, with no pose given. Is a wrong one ever published?

python benchmarks/unlabelled_aisles.py [--starts N] [--jobs N]
"""

from __future__ import annotations

import argparse
import math
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from unlabelled_runs import run, without_ids, without_start
from unlabelled_worlds import aisles

from mhe_ros.recordings.tracks import score

WRONG = 0.5  # m or rad


def start(seed: int) -> tuple[float, float, float]:
    """When the first pose came, and the worst errors in position and heading."""
    dataset = without_start(without_ids(aisles(seed)))
    track, _ = run(dataset)
    if not len(track):
        return math.nan, 0.0, 0.0
    result = score(track, dataset.truth)
    return track[0, 0], result.worst, result.heading_rmse


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--starts", type=int, default=200)
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    with ProcessPoolExecutor(arguments.jobs) as pool:
        first, worst, heading = np.array(list(pool.map(start, range(arguments.starts)))).T
    wrong, found = np.flatnonzero((worst > WRONG) | (heading > WRONG)), first[np.isfinite(first)]
    print(f"{len(first)} starts of 10 s: {len(wrong)} published a wrong pose", *wrong)
    print(f"{len(found)} found the pose, after a median of {np.median(found):.1f} s")
    print(f"The worst error of any published pose was {worst.max():.2f} m")
    raise SystemExit(len(wrong) > 0)


if __name__ == "__main__":
    main()
