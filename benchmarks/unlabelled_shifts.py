"""Long dull drives without ids, and mishaps among evenly spaced reflectors.

    python benchmarks/unlabelled_shifts.py [--minutes N] [--seed N]

Every estimator has the default calibration and the true start. A pose is "surely wrong" if it is
more than 0.5 m and five of its own sigmas off.
"""

from __future__ import annotations

import argparse
import math
from collections.abc import Callable
from functools import partial

import numpy as np
from datasets import Dataset
from unlabelled_runs import landmarks_only, peer, run, surely_wrong, without_ids
from unlabelled_worlds import AISLE_WIDTH, REACH, SPACING, Twist, drive

from mhe_ros.recordings.tracks import score

Drive = Callable[[float, int], Dataset]  # of a duration and a seed
NOBODY = np.empty(0, complex)


def among(
    places: np.ndarray,
    duration: float,
    seed: int,
    people: Callable[[float, complex], np.ndarray] = lambda *_: NOBODY,
    blind: Callable[[float], bool] = lambda _: False,
    **motion: Twist,
) -> Dataset:
    """From the origin. Each frame has a glint. While `blind`, no landmark is seen."""
    random = np.random.default_rng(seed)

    def view(t: float, position: complex) -> tuple[np.ndarray, np.ndarray]:
        near = np.flatnonzero((abs(places - position) < REACH) & (not blind(t)))
        false = np.append(people(t, position), position + random.uniform(-5, 5, 2) @ (1, 1j))
        return np.append(near, np.full(len(false), math.nan)), np.append(places[near], false)

    return drive(random, places, view, (0j, 0.0), duration, **motion)


def wall(length: float) -> np.ndarray:
    return np.arange(-REACH, length + REACH, SPACING) + 0.5j * AISLE_WIDTH


def aisle(length: float) -> np.ndarray:
    return np.append(wall(length), wall(length).conj())


def walker(t: float, position: complex) -> np.ndarray:
    """To and fro beside the robot, brushing past the reflectors."""
    return np.array([position.real + 4 * math.sin(t / 4) + 0.45j * AISLE_WIDTH])


def parked(duration: float, seed: int, count: int = 3) -> Dataset:
    places = np.array([4 + 1.5j, 7 + 1.5j, 5 - 2j])[:count]
    return among(places, duration, seed, walker, twist=lambda _: (0.0, 0.0))


def along_a_wall(duration: float, seed: int) -> Dataset:
    return among(wall(duration), duration, seed, walker)


def in_circles(duration: float, seed: int) -> Dataset:
    grid = 2 * SPACING * np.arange(-3.5, 4)
    return among(
        (grid[:, None] + 1j * grid).ravel(), duration, seed, walker, twist=lambda _: (1, 0.2)
    )


def blind_spells(duration: float, seed: int, spell: float = 15.0) -> Dataset:
    return among(aisle(duration), duration, seed, walker, lambda t: t % (2 * spell) > spell)


def stuck(duration: float, seed: int) -> Dataset:
    """For 10 s of each 30, the wheels turn and the robot stands."""
    return among(
        aisle(duration), duration, seed, walker, unfelt=lambda t: (-float(t % 30 > 20), 0.0)
    )


def bumped(duration: float, seed: int) -> Dataset:
    """Every 10 s it is knocked 0.3 m back and 0.2 rad round, to either side in turn."""

    def knock(t: float) -> tuple[float, float]:
        count, phase = divmod(round(10 * t) + 1, 100)
        return (0.0, 0.0) if phase else (-3.0, (1.0 if count == 1 else 2.0) * (-1) ** count)

    return among(aisle(duration), duration, seed, walker, unfelt=knock)


DRIVES: dict[str, Drive] = {
    "Parked before three reflectors": parked,
    "Parked before two": partial(parked, count=2),
    "Along one wall": along_a_wall,
    "In circles on a perfect grid": in_circles,
    "An aisle, blind for 15 s of each 30": blind_spells,
    "An aisle, stuck for 10 s of each 30": stuck,
    "An aisle, bumped every 10 s": bumped,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=5.0)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    print(
        "| RMSE, m | With ids | mhe_ros | Surely wrong | Nearest-neighbour EKF |"
        + "\n|"
        + "---|" * 5
    )
    for title, make in DRIVES.items():
        dataset = make(60 * arguments.minutes, arguments.seed)
        tracks = run(landmarks_only(dataset))[0], run(without_ids(dataset))[0], peer(dataset)[0]
        labelled, ours, theirs = (f"{score(one, dataset.truth).rmse:#.3g}" for one in tracks)
        wrong = 100 * surely_wrong(tracks[1], dataset.truth).mean()
        print(f"| {title} | {labelled} | {ours} | {wrong:.1f} % | {theirs} |", flush=True)


if __name__ == "__main__":
    main()
