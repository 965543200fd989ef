"""Whether a survey can be trusted, and if not, how to drive instead."""

from __future__ import annotations

from collections import Counter

import numpy as np

from .adjustment import Fit
from .model import STEP_COLUMN
from .procedure import Outcome
from .results import SurveyError
from .screening import MIRRORED, MOVED, TOO_LITTLE, VAGUE

_FEWEST_BELIEVED = 0.6  # of the sightings of the landmarks that are kept
_MOST_MOVED = 0.5  # of the sightings
_MOST_GAIN = 1.6  # by which the track's distances or turns may differ from the input's
_SPAN = 2.0  # s over which they are compared
_SURE = 25.0  # squared sigmas of motion, below which nothing can be said
_CHECK = "Check sensor.pose, the units and signs of the observations, and the motion input"
_ADVICE = {
    MIRRORED: "ranges from a straight or a short drive fit a landmark on either side. "
    "Drive a loop or a figure of eight among the landmarks",
    VAGUE: "the landmarks were seen from too few directions. "
    "Drive past each one, and around it if there is room",
    TOO_LITTLE: "no landmark was seen often enough. Drive for longer, and pass each one slowly",
    MOVED: f"no landmark stays in one place. {_CHECK}",
}


def check(outcome: Outcome) -> None:
    """Raises `SurveyError` unless the map explains the drive."""
    fit, drive = outcome.fit, outcome.fit.drive
    counts = dict(zip(drive.names, np.bincount(drive.label + 1)[1:].tolist(), strict=True))
    faulty = Counter[str]()
    for name, fault in outcome.faulty_ids.items():
        faulty[fault] += counts[name]
    for sightings, fault in outcome.faulty_spots:
        faulty[fault] += len(sightings)
    believed = fit.believed()
    if not believed.any():
        commonest = max(_ADVICE, key=lambda fault: (faulty[fault], fault == TOO_LITTLE))
        raise SurveyError(f"this drive gives no map: {_ADVICE[commonest]}")
    if faulty[MOVED] > _MOST_MOVED * (faulty[MOVED] + believed.sum()):
        raise SurveyError(
            "most landmarks do not stay in one place, or the loops did not close. "
            f"{_CHECK}; or drive shorter loops"
        )
    if (share := believed[fit.matches >= 0].mean()) < _FEWEST_BELIEVED:
        raise SurveyError(
            f"the best map explains only {100 * share:.0f} % of the observations of its landmarks. "
            f"Are the noise levels too low? {_CHECK}"
        )
    for what, gain in _gains(fit).items():
        if not 1 / _MOST_GAIN < gain < _MOST_GAIN:
            raise SurveyError(
                f"by the landmarks, the robot {what} {gain:.2f} times as far as its motion input "
                f"says. {_CHECK}"
            )


def _gains(fit: Fit) -> dict[str, float]:
    """Of the track's distances and turns over the input's, beyond the configured scales."""
    drive, moves = fit.drive, np.diff(fit.poses, axis=0)
    heading = fit.poses[:-1, 2] + 0.5 * moves[:, 2]
    forward = moves[:, 0] * np.cos(heading) + moves[:, 1] * np.sin(heading)
    spans, result = ((drive.times[1:] - drive.times[0]) / _SPAN).astype(int), {}
    scales = 1 + drive.prior.mean[:2]
    for what, axis, ours, scale in zip(
        ("drives", "turns"), ("forward", "turn"), (forward, moves[:, 2]), scales, strict=True
    ):
        given, sigmas = drive.steps[:, [STEP_COLUMN[axis], STEP_COLUMN[f"{axis}_sigma"]]].T
        given, ours, variance = (np.bincount(spans, each) for each in (given, ours, sigmas**2))
        sure = given**2 > _SURE * variance
        if sure.sum() > 2:
            result[what] = float(np.median(ours[sure] / given[sure]) / scale)
    return result
