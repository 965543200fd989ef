"""Position RMSE in metres on the public recordings: ours beside EKFs and GTSAM.

python benchmarks/accuracy.py [--data DIR]
"""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path

import datasets
import numpy as np
import runs
from datasets import Dataset
from ekf_peer import Ekf

from mhe_ros.estimator import Smoother
from mhe_ros.recordings.tracks import Score, score, track_row

CONDITIONS: dict[str, Callable[[Dataset], Dataset]] = {
    "Clean, with the share of the truth inside the 95 % ellipse": lambda dataset: dataset,
    "Observations 0.3 s late": lambda dataset: dataset._replace(latency=0.3),
    "30 % of the ids drawn at random": runs.with_wrong_ids,
    "Starting 180° off": runs.turned_round,
}
NOISES = (
    *("motion.forward_noise", "motion.lateral_noise", "motion.turn_noise"),
    *("sensor.range_sigma", "sensor.bearing_sigma"),
)


def ekf(dataset: Dataset, calibrate: bool = False) -> np.ndarray:
    return runs.run_peer(runs.with_settings(dataset, calibrate=calibrate), Ekf)


def tuned_ekf(dataset: Dataset) -> np.ndarray:
    """Doubles or halves each noise setting for as long as that brings it nearer to the truth."""
    best = ekf(dataset)
    for name, factor in 2 * list(product(NOISES, (2.0, 0.5))):
        while name in dataset.parameters:
            trial = runs.with_settings(dataset, **{name: dataset.parameters[name] * factor})
            track = ekf(trial)
            if score(track, dataset.truth).rmse > 0.995 * score(best, dataset.truth).rmse:
                break
            dataset, best = trial, track
    return best


def gtsam(dataset: Dataset) -> np.ndarray:
    from gtsam_peer import GtsamLocaliser

    return runs.run_peer(dataset, partial(GtsamLocaliser, lag=5.0, robust=True))


def ours(dataset: Dataset, **settings: object) -> np.ndarray:
    return runs.run_ours(runs.with_settings(dataset, **settings))[0]


def smoothed(dataset: Dataset) -> np.ndarray:
    return np.array([track_row(e) for e in runs.run_ours(dataset, Smoother)[1].smooth().track])


EVERYWHERE = {
    "EKF": ekf,
    "GTSAM fixed-lag smoother": gtsam,
    "EKF with our calibration states": partial(ekf, calibrate=True),
    "**mhe_ros**": ours,
}
CLEAN_ONLY = {
    "EKF, noise tuned against the truth": tuned_ekf,
    "mhe_ros, `calibrate: false`": partial(ours, calibrate=False),
    "`mhe-ros smooth` (not causal)": smoothed,
}


def measure(data: Path, condition: str, method: str, name: str) -> Score | None:
    dataset = CONDITIONS[condition](datasets.load(name, data))
    try:
        return score((EVERYWHERE | CLEAN_ONLY)[method](dataset), dataset.truth)
    except (RuntimeError, IndexError):  # GTSAM gives up on a system that it finds singular.
        return None


def cell(result: Score | None, with_ellipse: bool) -> str:
    if result is None or not math.isfinite(result.rmse):
        return "failed"
    return f"{result.rmse:#.3g}" + f" ({100 * result.inside:.0f} %)" * with_ellipse


def main() -> None:
    data = datasets.folder_from_arguments(__doc__)
    with ProcessPoolExecutor() as pool:
        for index, condition in enumerate(CONDITIONS):
            print(f"\n{condition}\n\n| | {' | '.join(datasets.READERS)} |")
            print("|---" * (1 + len(datasets.READERS)) + "|")
            for method in EVERYWHERE | ({} if index else CLEAN_ONLY):
                results = pool.map(partial(measure, data, condition, method), datasets.READERS)
                cells = (cell(result, with_ellipse=index == 0) for result in results)
                print(f"| {method} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
