"""Drives that invite a wrong map: how often a survey maps, refuses, or is sure of an error.

    python benchmarks/survey_faults.py [--seeds N] [--find-noise] [WORD]

Each seed has another world. WORD picks the drives whose names hold it.
"""

from __future__ import annotations

import argparse
import math
from collections.abc import Callable

import numpy as np
import survey_worlds as worlds
from datasets import Dataset
from runs import with_wrong_ids
from survey_runs import surveyed, wrong_landmarks
from survey_worlds import bearings_alone, ranges_alone
from unlabelled_runs import with_false_detections, without_ids

from mhe_ros.offline.survey import SurveyError

DRIVES: dict[str, Callable[[int], Dataset]] = {
    "Figure of eight": worlds.eight,
    "Figure of eight, no ids": lambda seed: without_ids(worlds.eight(seed)),
    "Figure of eight, ranges alone": lambda seed: ranges_alone(worlds.eight(seed)),
    "Figure of eight, bearings alone": lambda seed: bearings_alone(worlds.eight(seed)),
    "Straight line": worlds.line,
    "Straight line, no ids": lambda seed: without_ids(worlds.line(seed)),
    "Straight line, ranges alone": lambda seed: ranges_alone(worlds.line(seed)),
    "Straight line, bearings alone": lambda seed: bearings_alone(worlds.line(seed)),
    "One corner, ranges alone": lambda seed: ranges_alone(worlds.corner(seed)),
    "Ring of 140 m": worlds.ring,
    "Ring of 140 m, no ids": lambda seed: without_ids(worlds.ring(seed)),
    "Ring of 140 m, ranges alone": lambda seed: ranges_alone(worlds.ring(seed, reach=12.0)),
    "Ring of 140 m, bearings alone": lambda seed: bearings_alone(worlds.ring(seed)),
    "Ring in a regular grid, no ids": lambda seed: without_ids(worlds.ring(seed, jitter=0.0)),
    "Parked for 5 min": worlds.parked,
    "Parked for 5 min, ranges alone": lambda seed: ranges_alone(worlds.parked(seed)),
    "Parked for 5 min, bearings alone": lambda seed: bearings_alone(worlds.parked(seed)),
    "A landmark is moved 0.7 m": lambda seed: moved(seed),
    "A landmark is moved 0.7 m, no ids": lambda seed: without_ids(moved(seed)),
    "A landmark is moved 0.7 m, ranges alone": lambda seed: ranges_alone(moved(seed)),
    "A landmark is moved 0.7 m, bearings alone": lambda seed: bearings_alone(moved(seed)),
    "Two landmarks share an id": lambda seed: worlds.with_one_id(worlds.eight(seed), 5, 10),
    "30 % of the ids drawn at random": lambda seed: with_wrong_ids(worlds.eight(seed)),
    "Half of the detections false, no ids": lambda seed: with_false_detections(
        without_ids(worlds.eight(seed)), seed
    ),
    "Bearings of the wrong sign": lambda seed: worlds.misread(worlds.eight(seed), bearing=-1),
    "Bearings of the wrong sign, no ids": lambda seed: without_ids(
        worlds.misread(worlds.eight(seed), bearing=-1)
    ),
    "Bearings of the wrong sign, alone": lambda seed: worlds.misread(
        worlds.eight(seed), math.nan, -1
    ),
    "Sensor faces backwards, no ids": lambda seed: without_ids(
        worlds.turned(worlds.eight(seed), 3.1)
    ),
    "Sensor faces left, no ids": lambda seed: without_ids(worlds.turned(worlds.eight(seed), 1.6)),
    "Turns read double, no ids": lambda seed: without_ids(
        worlds.misdriven(worlds.eight(seed), turn=2)
    ),
    "Turns read half, no ids": lambda seed: without_ids(
        worlds.misdriven(worlds.eight(seed), turn=0.5)
    ),
    "Speeds read double, no ids": lambda seed: without_ids(
        worlds.misdriven(worlds.eight(seed), speed=2)
    ),
    "Turns read half, ranges alone": lambda seed: ranges_alone(
        worlds.misdriven(worlds.eight(seed), turn=0.5)
    ),
    "Bumped by 0.5 rad": lambda seed: worlds.bumped(worlds.eight(seed, rounds=2), 0.5),
    "Bumped by 0.5 rad, no ids": lambda seed: without_ids(
        worlds.bumped(worlds.eight(seed, rounds=2), 0.5)
    ),
    "A landmark is moved 0.2 m": lambda seed: moved(seed, 0.2),
    "Ranges in feet": lambda seed: worlds.misread(worlds.eight(seed), distance=3.28),
}


def moved(seed: int, distance: float = 0.7) -> Dataset:
    """Halfway through two rounds. It has no true place, so a map that holds it is wrong."""
    return worlds.with_moved(worlds.eight(seed, rounds=2), 5, distance * np.exp(1j * seed))


def row(drive: Callable[[int], Dataset], seeds: int, find_noise: bool) -> str:
    refused = mapped = seen = wrong = 0
    for dataset in map(drive, range(seeds)):
        try:
            survey = surveyed(dataset, find_noise=find_noise)
        except SurveyError:
            refused += 1
            continue
        mapped, seen = mapped + len(survey.landmarks), seen + len(dataset.landmarks)
        wrong += len(wrong_landmarks(survey, dataset))
    return f"{refused} | {f'{mapped} of {seen}' if seen else ''} | {wrong}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("word", nargs="?", default="")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--find-noise", action="store_true", help="starting from the defaults")
    arguments = parser.parse_args()
    print(
        f"| Drive | Refused, of {arguments.seeds} | Landmarks mapped | Wrong |\n|---|---|---|---|"
    )
    for name, drive in DRIVES.items():
        if arguments.word in name:
            print(f"| {name} | {row(drive, arguments.seeds, arguments.find_noise)} |", flush=True)


if __name__ == "__main__":
    main()
