"""A station's bearings are from the map's x axis, so they say how the robot starts."""

from __future__ import annotations

import numpy as np

from .drive import Drive
from .results import SurveyError

_COMPASS_SIGHTINGS = 300


def start_heading(drive: Drive) -> float:
    """Zero, unless a station's bearings tie the map to its own x axis."""
    if not drive.has_compass:
        return 0.0
    if drive.config.initial_pose:
        return drive.config.initial_pose[2]
    chosen = np.flatnonzero(drive.complete & (drive.onboard == 0))[:_COMPASS_SIGHTINGS]
    if not len(chosen):
        raise SurveyError(
            "a survey from stations' bearings alone needs the heading in initial_pose"
        )
    poses, mean = np.zeros((drive.stage[chosen[-1]] + 1, 3)), drive.prior.mean
    for stage in range(1, len(poses)):
        moved = drive.model.move(poses[stage - 1], mean, drive.steps[stage - 1 : stage])
        poses[stage] = moved[0, :, 0]
    # Seen from each station, the robot moves as its dead reckoning does, but turned.
    x, y, direction, distance, _ = drive.model.ray(
        poses[drive.stage[chosen]], mean, drive.rows[chosen]
    ).T
    reckoned, seen, labels = x + 1j * y, -distance * np.exp(1j * direction), drive.label[chosen]
    of_each = [labels == label for label in set(labels.tolist())]
    return float(
        np.angle(sum(np.vdot(reckoned[own] - reckoned[own].mean(), seen[own]) for own in of_each))
    )
