"""Eight simulated hours of each dull routine, with the default settings.

    python benchmarks/shift.py [--hours H] [--jobs N] [--only perfect | flawed]

A perfect robot must stay as accurate as with `calibrate: false`. A flawed one must have its errors
found, though one of them changes halfway. The exit status is 1 on a miss.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import chain, islice

from routines import PERIOD, ROUTINES, Errors, drive, estimator_for, follow

from mhe_ros import Estimator

FLAWS = {"speed_scale": 0.03, "turn_scale": -0.04, "range_scale": 0.03, "range_offset": -0.05}
CHANGE = {"speed_scale": -0.02}  # as when a load is put on
FLAWED = ("down a corridor", "shuttling in a hall", "round a carousel", "patrolling a square")
UNOBSERVABLE = "docked at one tag"  # No estimator can hold this pose, so it must say so.
SETTLING = 60.0  # s; without calibration nothing older has any effect
Row = tuple[str, bool]  # of the table, and whether it meets the targets


def worst_error(estimator: Estimator, truth: Errors) -> tuple[str, float]:
    """The error whose estimate is furthest from the truth, and by how many of its sigmas."""
    found = {error.name.rpartition(".")[2]: error for error in estimator.report().calibration}
    off = {name: abs(e.value - truth.get(name, 0.0)) / e.sigma for name, e in found.items()}
    return max(off.items(), key=lambda item: item[1])


def perfect(duration: float, name: str) -> Row:
    routine, scored = ROUTINES[name], min(3600.0, duration / 2)
    moments, since = drive(routine, duration), duration - scored
    ours = estimator_for(routine)
    follow(ours, islice(moments, round((since - SETTLING) / PERIOD)))
    last = list(moments)
    rmse, inside = follow(ours, last, since)
    plain = follow(estimator_for(routine, last[0].truth, calibrate=False), last, since).rmse
    sigmas = worst_error(ours, {})[1]
    cells = f"{routine.sensor} | {routine.motion} | {plain:.3f} | {rmse:.3f} | {100 * inside:.0f} %"
    good = rmse <= max(1.3 * plain, plain + 0.02) and inside >= 0.9 and not ours.report().warnings
    if name == UNOBSERVABLE:
        good = any("only one landmark" in text for text in ours.report().warnings)
    return f"| {name} | {cells} | {sigmas:.1f} σ |", good


def flawed(duration: float, name: str) -> Row:
    routine, half = ROUTINES[name], duration / 2
    moments = drive(routine, duration, lambda t: FLAWS if t < half else FLAWS | CHANGE)
    estimator, cells, good = estimator_for(routine), [], True
    for truth, end in ((FLAWS, half), (FLAWS | CHANGE, duration)):
        part = islice(moments, round(half / PERIOD))
        rmse, inside = follow(estimator, part, end - min(3600.0, half / 2))
        error, sigmas = worst_error(estimator, truth)
        cells.append(f"{rmse:.3f} ({100 * inside:.0f} %) | {sigmas:.1f} σ, `{error}`")
        good &= sigmas <= 3
    return f"| {name} | {' | '.join(cells)} |", good


def table(heading: str, rows: Iterator[Row]) -> Iterator[Row]:
    return chain([(f"\n{heading}\n{'|---' * (heading.count('|') - 1)}|", True)], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=8.0)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--only", choices=("perfect", "flawed"))
    arguments = parser.parse_args()
    duration, rows = 3600 * arguments.hours, []
    with ProcessPoolExecutor(arguments.jobs) as pool:
        if arguments.only != "flawed":
            heading = "| Routine | Sensor | Motion | Uncalibrated | Default | Inside | Worst of θ |"
            rows.append(table(heading, pool.map(partial(perfect, duration), ROUTINES)))
        if arguments.only != "perfect":
            heading = "| Routine | First half | Worst of θ | Second half | Worst of θ |"
            rows.append(table(heading, pool.map(partial(flawed, duration), FLAWED)))
        misses = 0
        for text, good in chain(*rows):
            print(text + " MISS" * (not good), flush=True)
            misses += not good
    raise SystemExit(misses > 0)


if __name__ == "__main__":
    main()
