"""What a cycle costs without ids, and how long a search of a large map holds one up.

    python benchmarks/unlabelled_cost.py

Times are processor time, and include taking the input. Compared runs take turns.
"""

from __future__ import annotations

import time
from itertools import islice

import datasets
import numpy as np
from datasets import Dataset
from unlabelled_runs import (
    cycles,
    estimator_for,
    landmarks_only,
    with_false_detections,
    without_ids,
    without_start,
)
from unlabelled_worlds import field

TURN = 50  # cycles


def mean_cycles(*compared: Dataset) -> np.ndarray:
    """In µs. The first turn, which loads what is needed, is left out."""
    runs = [cycles(dataset, estimator_for(dataset)) for dataset in compared]
    seconds, count = np.zeros(len(runs)), -TURN
    while True:
        for index, steps in enumerate(runs):
            began = time.process_time()
            done = len(list(islice(steps, TURN)))
            seconds[index] += (time.process_time() - began) * (count >= 0)
        count += done
        if done < TURN:
            return 1e6 * seconds / count


def search(title: str, dataset: Dataset) -> None:
    """The sensor is declared to have no ids, so that the index is built before the first cycle."""
    dataset = without_start(
        dataset._replace(parameters=dataset.parameters | {"sensor.fields.id": ""})
    )
    steps, longest, found = cycles(dataset, estimator_for(dataset)), 0.0, "never"
    next(steps)
    began = time.process_time()
    for estimate in steps:
        longest, began = max(longest, time.process_time() - began), time.process_time()
        if estimate:
            found = f"{estimate.t:.1f}"
            break
    print(f"| {title} | {longest:.3f} | {found} |")


def main() -> None:
    small, large = field(100, 30.0), field(10_000, 30.0)
    compared = {"simulated, 100 landmarks": small}
    if datasets.DATA.is_dir():
        compared |= {name: landmarks_only(datasets.load(name)) for name in ("woods", "mrclam6_3")}
    print("| Cycle, µs | With ids | Without | Ratio |\n|---|---|---|---|")
    for name, dataset in compared.items():
        labelled, ours = mean_cycles(dataset, without_ids(dataset))
        print(f"| {name} | {labelled:.0f} | {ours:.0f} | {ours / labelled:.2f} |", flush=True)

    few, many = np.min([mean_cycles(without_ids(small), without_ids(large)) for _ in range(5)], 0)
    print(f"\nWithout ids, 10,000 landmarks against 100: {many:.0f} / {few:.0f} = {many / few:.2f}")

    print("\n| Search on 10,000 landmarks | Longest cycle, s | Pose after, s |\n|---|---|---|")
    search("scattered", without_ids(large))
    search("scattered, half the detections false", with_false_detections(without_ids(large)))
    grid = field(10_000, 30.0, scatter=0.0)  # long enough for one whole search
    search("a perfect grid, where no pose is the only one", without_ids(grid))


if __name__ == "__main__":
    main()
