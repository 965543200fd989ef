"""Wheels that are wrong by more than calibration expects; a survey would take that for noise."""

from __future__ import annotations

import numpy as np

from ..offline.survey import Survey
from .options import Option
from .tape import Tape

# The turns come first: while they are wrong, so is a fitted mount, and with it the way.
SCALES = {
    "turn_scale": ("turns", "the wheels' separation in the driver"),
    "speed_scale": ("drives", "the wheels' radius in the driver, and the size of any tags"),
}
_SPAN = 1.0  # s over which the track and the wheels are compared
_FEWEST_SPANS = 5
_GROSS = 0.15  # of the scale that the survey found
_SURE = 4.0  # sigmas
_MOST = 4.0  # a larger factor is some other fault


def gross_error(scale: str, tape: Tape, survey: Survey) -> Option | None:
    """Where the calibration should start from, if the survey's track shows it to be far off."""
    track = np.array([(estimate.t, *estimate.pose) for estimate in survey.track])
    times, name = np.arange(track[0, 0], track[-1, 0], _SPAN), f"motion.calibration.{scale}"
    true, told = (_moves(poses, times)[scale] for poses in (track, tape.poses))
    found = next((error.value for error in survey.calibration if error.name == name), None)
    if found is None or len(true) < _FEWEST_SPANS or not true.any():
        return None
    told /= 1 + getattr(tape.config.motion.calibration, scale)
    slope = float(true @ told / (true @ true))
    sigma = np.std(told - slope * true) / np.linalg.norm(true)
    if not 1 / _MOST < slope < _MOST or abs(slope * (1 + found) - 1) < max(_GROSS, _SURE * sigma):
        return None
    verb, cause = SCALES[scale]
    doubt = f"the robot {verb} {1 / slope:.2f} times as far as its input says; check {cause}"
    return Option({name: round(1 / slope - 1, 3)}, "", (doubt,))


def _moves(poses: np.ndarray, times: np.ndarray) -> dict[str, np.ndarray]:
    """The turn and the way between each two times."""
    t, x, y, yaw = poses.T
    turns = np.diff(np.interp(times, t, np.unwrap(yaw)))
    chords = np.abs(np.diff(np.interp(times, t, x + 1j * y)))
    ways = chords / np.sinc(np.clip(turns / (2 * np.pi), -0.5, 0.5))
    return {"turn_scale": turns, "speed_scale": ways}
