"""Simulated drives without ids: among repeating aisles, and through a field of any size."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from datasets import Dataset

SPACING, AISLE_WIDTH, AISLE_PITCH = 3.0, 3.0, 5.0  # m
AISLES, BAYS = 4, 12
ODD_ONES = [(10.2, 0, 1), (12.9, 0, -1), (21.7, 1, -1), (4.4, 2, 1), (26.0, 3, 1), (28.1, 3, 1)]
REACH = 10.0  # m
_PERIOD = 0.1  # s
_NOISE = {
    **{"motion.forward_noise": 0.02, "motion.turn_noise": 0.02},
    **{"sensor.range_sigma": 0.02, "sensor.bearing_sigma": 0.005},
}
View = Callable[[float, complex], tuple[np.ndarray, np.ndarray]]  # → ids and points, x + iy
Twist = Callable[[float], tuple[float, float]]  # → speed and turn rate


def aisles(seed: int, duration: float = 10.0, odd_ones: bool = True, people: int = 3) -> Dataset:
    """A start anywhere in an aisle, whose racks hide the others.

    Reflectors stand in pairs every 3 m, and a few more stand between. A tenth of them are gone.
    Of the people in reflective vests, one walks and the others stand. Every frame has a glint.
    """
    random = np.random.default_rng(seed)
    spots = [(SPACING * k, a, side) for a in range(AISLES) for k in range(BAYS) for side in (-1, 1)]
    x, aisle, side = np.array(spots + ODD_ONES * odd_ones).T
    places = x + 1j * (aisle * AISLE_PITCH + side * AISLE_WIDTH / 2)
    ours = random.integers(AISLES)
    there = np.flatnonzero((aisle == ours) & (random.random(len(x)) > 0.1))
    real = places[there] + 0.005 * (random.normal(size=(len(there), 2)) @ (1, 1j))
    start = complex(random.uniform(0, SPACING * (BAYS - 1)), ours * AISLE_PITCH)

    def in_the_aisle(near: float, count: int) -> np.ndarray:
        offsets = random.uniform(-1, 1, (count, 2)) @ (REACH, 0.5j * AISLE_WIDTH)
        return complex(near, start.imag) + offsets

    crowd, pace = in_the_aisle(start.real, people), (np.arange(people) == 0) * random.uniform(-1, 1)

    def view(t: float, position: complex) -> tuple[np.ndarray, np.ndarray]:
        points = np.concatenate([real, crowd + pace * t, in_the_aisle(position.real, 1)])
        return np.append(there, np.full(people + 1, math.nan)), points

    heading = math.pi * (start.real > SPACING * BAYS / 2) + random.normal(0, 0.02)
    return drive(random, places, view, (start + 0.5j * random.uniform(-1, 1), heading), duration)


def field(count: int, duration: float = 20.0, scatter: float = 0.4) -> Dataset:
    """Landmarks scattered about a grid of 5 m. The drive sees the same, whatever their number."""
    random, side = np.random.default_rng(0), math.isqrt(count)
    cells = np.arange(side) - (side - 1) / 2
    grid = (cells[:, None] + 1j * cells).ravel()
    grid = grid[np.argsort(np.maximum(abs(grid.real), abs(grid.imag)), kind="stable")]
    places = 5.0 * (grid + random.uniform(-scatter, scatter, (len(grid), 2)) @ (1, 1j))
    near = np.arange(100)
    start = (complex(-duration / 2, 0.0), 0.0)
    return drive(np.random.default_rng(1), places, lambda *_: (near, places[near]), start, duration)


def drive(
    random: np.random.Generator,
    places: np.ndarray,
    view: View,
    start: tuple[complex, float],
    duration: float,
    twist: Twist = lambda _: (1.0, 0.0),
    unfelt: Twist = lambda _: (0.0, 0.0),
) -> Dataset:
    """With wheels and ranges that are a little off. The wheels miss the `unfelt` motion."""
    (position, heading), odometry, observations, truth = start, [], [], []
    speed_scale, range_scale, range_offset = random.normal(0, (0.02, 0.005, 0.02))
    for t in np.arange(0, duration, _PERIOD):
        truth.append((t, position.real, position.imag, heading))
        speed, turn_rate = twist(t)
        felt = random.normal((speed * (1 + speed_scale), turn_rate), 0.02 / math.sqrt(_PERIOD))
        odometry.append((t, *felt))
        ids, points = view(t, position)
        rays = (points - position) * np.exp(-1j * heading)
        seen = (abs(rays) < REACH) & (abs(rays) > 0.3) & (random.random(len(rays)) < 0.95)
        ranges = random.normal(abs(rays) * (1 + range_scale) + range_offset, 0.02)
        bearings = random.normal(np.angle(rays), 0.005)
        observations.append(np.column_stack([np.full(len(rays), t), ids, ranges, bearings])[seen])
        step, turn = _PERIOD * np.add((speed, turn_rate), unfelt(t))
        position, heading = position + step * np.exp(1j * (heading + turn / 2)), heading + turn
    return Dataset(
        np.array(odometry),
        np.concatenate(observations),
        np.column_stack([np.arange(len(places)), places.real, places.imag]),
        np.array(truth),
        _NOISE | {"initial_pose": [float(value) for value in truth[0][1:]]},
    )
