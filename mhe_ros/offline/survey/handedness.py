"""Bearings of the wrong sign fit a mirrored map on every straight. Only turns give them away."""

from __future__ import annotations

import numpy as np

from .adjustment import squares
from .drive import Drive
from .model import COLUMN, STEP_COLUMN
from .results import SurveyError

_TURN = 0.2  # rad between two frames that are compared
_LONGEST = 3.0  # s between them
_FEWEST_PAIRS, _MOST_PAIRS = 5, 100
_FOLLOWED = 30  # percent of the sightings that are taken to be seen in both
_CLEARLY = 0.4


def check_handedness(drive: Drive) -> None:
    """Raises `SurveyError` if a sensor's sightings stand still far better when mirrored."""
    forward, turn = drive.steps[:, [STEP_COLUMN["forward"], STEP_COLUMN["turn"]]].T
    yaw = np.append(0, np.cumsum(turn))
    places = np.append(0, np.cumsum(forward * np.exp(1j * (yaw[:-1] + 0.5 * turn))))
    poses = np.column_stack([places.real, places.imag, yaw])
    for index, sensor in enumerate(drive.config.sensors):
        own = np.flatnonzero((drive.sensor == index) & drive.complete & (drive.onboard > 0))
        pairs = _across_turns(drive, own, yaw)
        if len(pairs) < _FEWEST_PAIRS:
            continue
        given, mirrored = (_wandering(drive, poses, pairs, sign) for sign in (1, -1))
        if mirrored < _CLEARLY * given:
            raise SurveyError(
                f"the landmarks that {sensor.name} sees swing the wrong way in turns. Bearings "
                f"and turn rates must both grow to the left; in a bag, {sensor.name}.mirrored "
                "flips the bearings"
            )


def _across_turns(drive: Drive, own: np.ndarray, yaw: np.ndarray) -> list[list[np.ndarray]]:
    """Pairs of the sightings of two stages."""
    stages, firsts = np.unique(drive.stage[own], return_index=True)
    groups, pairs, last = np.split(own, firsts[1:]), [], 0
    times, yaws = drive.times[stages].tolist(), yaw[stages].tolist()
    for now in range(len(stages)):
        while times[now] - times[last] > _LONGEST:
            last += 1
        if abs(yaws[now] - yaws[last]) > _TURN:
            pairs.append([groups[last], groups[now]])
            last = now
    return pairs[:: len(pairs) // _MOST_PAIRS + 1]


def _wandering(drive: Drive, poses: np.ndarray, pairs: list[list[np.ndarray]], sign: int) -> float:
    """How far a sighting is from the nearest of the earlier stage, by dead reckoning."""

    def points(sightings: np.ndarray) -> np.ndarray:
        rows = drive.rows[sightings]
        rows[:, COLUMN["bearing"]] *= sign
        return drive.model.points(poses[drive.stage[sightings]], drive.prior.mean, rows)

    gaps = [squares(points(later)[:, None] - points(first)).min(axis=1) for first, later in pairs]
    return float(np.sqrt(np.percentile(np.concatenate(gaps), _FOLLOWED)))
