"""Surveys of the public recordings, with no start pose: the tables of docs/accuracy.md.

python benchmarks/survey_accuracy.py [ids] [unlabelled] [noise] [--no-gtsam] [--only NAME ...]
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable, Iterator
from typing import Any

import datasets
import numpy as np
import runs
import scan_datasets
from datasets import Dataset
from survey_runs import furthest_two, map_error, surveyed, track_errors, unlabelled_map_error
from unlabelled_runs import without_ids

from mhe_ros.offline.survey import Survey
from mhe_ros.recordings.tracks import score

Column = Iterator[tuple[str, str]]  # each row's name and its cell


def with_ids(name: str, gtsam: bool) -> Column:
    dataset = datasets.load(name)
    true = datasets.landmarks_of(dataset)
    for hint, known in (("Two known", furthest_two(dataset)), ("Nothing known", None)):
        survey, took = timed(dataset, known)
        yield f"{hint}: **mhe_ros**", f"{map_error(survey.map, true):.3g}"
        if gtsam:
            from survey_gtsam_peer import batch_map

            yield f"{hint}: GTSAM", f"{map_error(batch_map(dataset, known, survey), true):.3g}"
        yield f"{hint}: our sigma", f"{_usual_sigma(survey):.2g}"
        yield f"{hint}: our CPU time, s", f"{took:.1f}"


def unlabelled(name: str, gtsam: bool) -> Column:
    dataset = without_ids((datasets if name in datasets.READERS else scan_datasets).load(name))
    (survey, took), true = timed(dataset), datasets.landmarks_of(dataset)
    yield "Landmarks", str(len(survey.landmarks)) + f" of {len(true)}" * bool(true)
    yield "Map RMSE", f"{unlabelled_map_error(survey.map, true):.3g}" if true else "no true map"
    yield "Median error of the track", f"{np.median(track_errors(survey, name, dataset)):.3g}"
    yield "CPU time, s", f"{took:.1f}"


def noise(name: str, gtsam: bool) -> Column:
    """The levels come from a survey with nothing known; the replays are on the true map."""
    dataset = datasets.load(name)
    survey, took = timed(dataset, find_noise=True)
    given, found = (
        score(runs.run_ours(each)[0], dataset.truth).rmse
        for each in (dataset, runs.with_settings(dataset, **survey.noise))
    )
    yield "Round figures", f"{given:.3g}"
    yield "Levels found", f"{found:.3g}"
    yield "Ratio", f"{found / given:.2f}"
    yield "The survey's CPU time, s", f"{took:.1f}"


TABLES: dict[str, tuple[Callable[[str, bool], Column], tuple[str, ...]]] = {
    "ids": (with_ids, tuple(datasets.READERS)),
    "unlabelled": (unlabelled, ("woods", "carpark", "jarvis", "victoria_park")),
    "noise": (noise, tuple(datasets.READERS)),
}


def timed(dataset: Dataset, known: dict | None = None, **options: Any) -> tuple[Survey, float]:
    began = time.process_time()
    return surveyed(dataset, known, **options), time.process_time() - began


def _usual_sigma(survey: Survey) -> float:
    return np.sqrt(np.mean([one.sigma**2 for one in survey.landmarks.values() if not one.known]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", default=list(TABLES), help=", ".join(TABLES))
    parser.add_argument("--no-gtsam", dest="gtsam", action="store_false")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="of the recordings")
    arguments = parser.parse_args()
    if not datasets.DATA.is_dir():
        print(f"Skipped: the public recordings are not at {datasets.DATA}; see docs/accuracy.md.")
        return
    for column, names in (TABLES[table] for table in arguments.tables):
        if chosen := [name for name in names if name in (arguments.only or names)]:
            columns = [dict(column(name, arguments.gtsam)) for name in chosen]
            print(f"\n| | {' | '.join(chosen)} |\n|{'---|' * (len(chosen) + 1)}")
            for row in columns[0]:
                print(f"| {row} | {' | '.join(each[row] for each in columns)} |", flush=True)


if __name__ == "__main__":
    main()
