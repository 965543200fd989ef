"""Made-up drives of any size, for surveys. They share no code with the estimator's models."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from datasets import Dataset, _noise
from scipy.spatial import KDTree

PERIOD = 0.1  # s; the speed is about 1 m/s
NOISE = (0.02, 0.01, 0.02, 0.05, 0.02)  # forward, lateral, turn; range, bearing


def eight(seed: int = 0, rounds: int = 1, noise: Sequence[float] = NOISE) -> Dataset:
    """Among 12 landmarks; a round takes 36 s."""
    corners = [10 + 9j, 11 + 4j, 10 - 1j, 2 + 9j, 1 + 4j, 2 - 1j]
    return drive(scattered(16, 12, seed), [corners[-1], *corners * rounds], 9.0, noise, seed)


def line(seed: int = 0) -> Dataset:
    return drive(scattered(40, 8, seed), [2j, 36 + 2j], seed=seed)


def corner(seed: int = 0) -> Dataset:
    """Most landmarks are seen from only one of its two legs."""
    return drive(scattered(24, 24, seed), [2 + 2j, 18 + 2j, 18 + 18j], seed=seed)


def ring(seed: int = 0, reach: float = 5.0, jitter: float = 1.2) -> Dataset:
    """One loop, and a little more."""
    corners = [2 + 2j, 38 + 2j, 38 + 38j, 2 + 38j, 2 + 2j, 18 + 2j]
    return drive(scattered(44, 44, seed, jitter), corners, reach, seed=seed)


def parked(seed: int = 0, duration: float = 300.0) -> Dataset:
    still = np.zeros((2, round(duration / PERIOD)))
    return _recorded(scattered(8, 8, seed), 2 + 2j, 0.0, still, 6.0, NOISE, seed)


def ranges_alone(dataset: Dataset) -> Dataset:
    return misread(dataset, bearing=math.nan)


def bearings_alone(dataset: Dataset) -> Dataset:
    return misread(dataset, distance=math.nan)


def misread(dataset: Dataset, distance: float = 1.0, bearing: float = 1.0) -> Dataset:
    """By these factors."""
    return dataset._replace(observations=dataset.observations * (1, 1, distance, bearing))


def turned(dataset: Dataset, angle: float) -> Dataset:
    """The sensor, and nobody has said so."""
    observations = dataset.observations.copy()
    observations[:, 3] = np.angle(np.exp(1j * (observations[:, 3] - angle)))
    return dataset._replace(observations=observations)


def misdriven(dataset: Dataset, speed: float = 1.0, turn: float = 1.0) -> Dataset:
    """The motion input is off by these factors."""
    return dataset._replace(odometry=dataset.odometry * (1, speed, turn))


def bumped(dataset: Dataset, angle: float) -> Dataset:
    """Halfway, the motion input has a turn that the robot did not make."""
    odometry = dataset.odometry.copy()
    odometry[len(odometry) // 2 :][:3, 2] += angle / (3 * PERIOD)
    return dataset._replace(odometry=odometry)


def with_moved(dataset: Dataset, name: int, shift: complex, share: float = 0.5) -> Dataset:
    """After that share of the drive. The landmark is struck from the true map."""
    t, names, distances, bearings = dataset.observations.T
    later = (names == name) & (t > share * t[-1])
    yaw = np.interp(t, dataset.truth[:, 0], dataset.truth[:, 3])
    rays = distances * np.exp(1j * bearings) + later * shift * np.exp(-1j * yaw)
    return dataset._replace(
        observations=np.column_stack([t, names, np.abs(rays), np.angle(rays)]),
        landmarks=dataset.landmarks[dataset.landmarks[:, 0] != name],
    )


def with_one_id(dataset: Dataset, name: int, other: int) -> Dataset:
    """Two tags of one print. Both are struck from the true map."""
    observations = dataset.observations.copy()
    observations[observations[:, 1] == other, 1] = name
    kept = ~np.isin(dataset.landmarks[:, 0], (name, other))
    return dataset._replace(observations=observations, landmarks=dataset.landmarks[kept])


def scattered(width: float, height: float, seed: int = 0, jitter: float = 1.2) -> np.ndarray:
    """Landmarks about every 4 m, as complex numbers."""
    x, y = np.meshgrid(np.arange(0, width, 4.0), np.arange(0, height, 4.0))
    shifts = np.random.default_rng(seed).uniform(-jitter, jitter, (x.size, 2))
    return (x + 1j * y).ravel() + shifts @ (1, 1j)


def mowing(width: float, height: float) -> list[complex]:
    """To and fro in lanes 8 m apart, and back to the start."""
    ends = [(2.0, width - 6), (width - 6, 2.0)]
    lanes = enumerate(np.arange(2.0, height, 8.0))
    return [complex(x, y) for lane, y in lanes for x in ends[lane % 2]] + [2 + 2j]


def drive(
    landmarks: np.ndarray,
    waypoints: Sequence[complex],
    reach: float = 6.0,
    noise: Sequence[float] = NOISE,
    seed: int = 0,
) -> Dataset:
    """An all-round sensor at 5 Hz. The wheels read 2 % short, and their turns 3 % wide."""
    heading = np.angle(waypoints[1] - waypoints[0])
    return _recorded(landmarks, waypoints[0], heading, _commands(waypoints), reach, noise, seed)


def _recorded(
    landmarks: np.ndarray,
    start: complex,
    heading: float,
    commands: np.ndarray,
    reach: float,
    noise: Sequence[float],
    seed: int,
) -> Dataset:
    random, (speeds, turn_rates) = np.random.default_rng(seed), commands
    t, count = PERIOD * np.arange(len(speeds)), len(speeds)
    slips = random.standard_normal((3, count)) * np.array(noise[:3])[:, None] / math.sqrt(PERIOD)
    slips *= speeds != 0
    yaw = heading + PERIOD * (np.cumsum(turn_rates) - turn_rates)
    moves = PERIOD * (speeds + 1j * slips[1]) * np.exp(1j * (yaw + 0.5 * PERIOD * turn_rates))
    places = start + np.cumsum(moves) - moves

    trees = (KDTree(np.column_stack([z.real, z.imag])) for z in (places[::2], landmarks))
    near = np.sort(next(trees).sparse_distance_matrix(next(trees), reach, output_type="ndarray"))
    when, which = 2 * near["i"][near["v"] > 0.3], near["j"][near["v"] > 0.3]
    rays = (landmarks[which] - places[when]) * np.exp(-1j * yaw[when])
    errors = random.standard_normal((2, len(rays))) * np.array(noise[3:])[:, None]
    seen = np.unique(which)
    return Dataset(
        np.column_stack([t, 0.98 * speeds + slips[0], 1.03 * turn_rates + slips[2]]),
        np.column_stack([t[when], which, np.abs(rays) + errors[0], np.angle(rays) + errors[1]]),
        np.column_stack([np.arange(len(landmarks)), landmarks.real, landmarks.imag])[seen],
        np.column_stack([t, places.real, places.imag, yaw]),
        _noise(*noise[:3], range_sigma=noise[3], bearing_sigma=noise[4]),
    )


def _commands(waypoints: Sequence[complex]) -> np.ndarray:
    place, yaw, commands = waypoints[0], np.angle(waypoints[1] - waypoints[0]), []
    for goal in waypoints[1:]:
        while abs(goal - place) > 1.0:
            speed = 1.0 + 0.2 * math.sin(0.05 * len(commands))
            turn_rate = min(max(2 * math.remainder(np.angle(goal - place) - yaw, math.tau), -1), 1)
            place += PERIOD * speed * np.exp(1j * (yaw + 0.5 * PERIOD * turn_rate))
            yaw += PERIOD * turn_rate
            commands.append((speed, turn_rate))
    return np.array(commands).T
