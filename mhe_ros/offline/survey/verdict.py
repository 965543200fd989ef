"""Whether a survey can be trusted, and if not, how to drive instead."""

from __future__ import annotations

import numpy as np

from .adjustment import Fit
from .model import STEP_COLUMN
from .outcome import Outcome
from .results import SurveyError
from .screening import MIRRORED, MOVED, TOO_LITTLE, VAGUE

_FEWEST_BELIEVED = 0.6  # of the sightings of the landmarks that are kept
_FEWEST_EXPLAINED = 0.3  # of all sightings, if landmarks have no ids
_FEWEST_IN_TURNS = 0.5  # times that share elsewhere
_FEWEST_TO_COMPARE = 30  # sightings
_TURN = 0.5  # rad in a span
MOST_MOVED = 0.5  # of the sightings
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
    fit, faulty = outcome.fit, outcome.faulty_sightings()
    believed = fit.believed()
    if not believed.any():
        commonest = max(_ADVICE, key=lambda fault: (faulty[fault], fault == TOO_LITTLE))
        raise SurveyError(f"this drive gives no map: {_ADVICE[commonest]}")
    if faulty[MOVED] > MOST_MOVED * (faulty[MOVED] + believed.sum()):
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
    if (fit.labels[~fit.is_known()] < 0).any():
        _check_detections(fit, believed)


def _check_detections(fit: Fit, believed: np.ndarray) -> None:
    """Without ids, a wrong set-up contradicts nothing: it only keeps making new landmarks."""
    drive = fit.drive
    if (share := believed.mean()) < _FEWEST_EXPLAINED:
        raise SurveyError(
            f"only {100 * share:.0f} % of the detections stay in one place as the robot moves. "
            f"Are the others false? {_CHECK}"
        )
    spans = ((drive.times - drive.times[0]) / _SPAN).astype(int)
    turns = np.abs(np.bincount(spans[1:], drive.steps[:, STEP_COLUMN["turn"]]))
    turning = turns[spans[drive.stage]] > _TURN
    if min(turning.sum(), (~turning).sum()) >= _FEWEST_TO_COMPARE:
        in_turns, otherwise = believed[turning].mean(), believed[~turning].mean()
        if in_turns < _FEWEST_IN_TURNS * otherwise:
            raise SurveyError(
                f"the landmarks are lost in turns, where the map explains {100 * in_turns:.0f} % "
                f"of the detections. {_CHECK}"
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
