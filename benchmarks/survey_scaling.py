"""A survey's time and memory as the drive and the map grow tenfold.

    python benchmarks/survey_scaling.py [--landmarks N N ...]

The robot mows a hall with a landmark about every 4 m. Each survey runs in a process of its own,
after a tiny one, and its memory is the growth of the resident set to its peak. It needs Linux.
"""

from __future__ import annotations

import argparse
import ctypes
import math
import multiprocessing
import re
import time
from pathlib import Path
from typing import NamedTuple

import survey_worlds as worlds
from survey_runs import surveyed, wrong_landmarks
from unlabelled_runs import without_ids


class Cost(NamedTuple):
    drive: float  # s
    mapped: int
    wrong: int
    seconds: float
    megabytes: float


def measured(landmarks: int, ids: bool) -> Cost:
    rows = 2 * round(math.sqrt(landmarks) / 2.5)
    width, height = 4.0 * round(landmarks / rows), 4.0 * rows
    dataset = worlds.drive(worlds.scattered(width, height), worlds.mowing(width, height))
    tiny = worlds.drive(worlds.scattered(8, 8), [2j, 5 + 2j])
    if not ids:
        dataset, tiny = without_ids(dataset), without_ids(tiny)
    surveyed(tiny)
    _forget_the_peak()
    began, before = time.process_time(), _peak_megabytes()
    survey = surveyed(dataset)
    used = time.process_time() - began, _peak_megabytes() - before
    wrong = wrong_landmarks(survey, dataset)
    return Cost(dataset.odometry[-1, 0], len(survey.landmarks), len(wrong), *used)


def _forget_the_peak() -> None:
    ctypes.CDLL(None).malloc_trim(0)  # or the survey would reuse freed memory unseen
    Path("/proc/self/clear_refs").write_text("5")


def _peak_megabytes() -> float:
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--landmarks", type=int, nargs="+", default=[60, 700])
    sizes = parser.parse_args().landmarks
    print("| | Drive, s | Landmarks mapped | Wrong | CPU time, s | Memory, MB |")
    print("|---|---|---|---|---|---|")
    for name, ids in (("With ids", True), ("No ids", False)):
        last = None
        for landmarks in sizes:
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                cost = pool.apply(measured, (landmarks, ids))
            cells = [f"{value:.{int(k == 3)}f}" for k, value in enumerate(cost)]
            for k in (0, 3, 4) if last else ():
                cells[k] += f" (× {cost[k] / last[k]:.1f})"
            print(f"| {name} | {' | '.join(cells)} |", flush=True)
            last = cost


if __name__ == "__main__":
    main()
