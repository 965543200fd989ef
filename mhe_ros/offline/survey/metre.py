"""Nothing in a drive fixes the metre. Left free, the map shrinks, since that makes the motion's
errors look smaller. So known landmarks set the scale, or one measurement is taken as true."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .adjustment import Fit
from .drive import Drive

_SPEED_SCALE = "motion.calibration.speed_scale"
_WIDE_ENOUGH = 0.3  # Known landmarks must span this share of the map, or of the longest range.


class Metre(NamedTuple):
    held: tuple[str, ...]  # errors that stay as configured
    words: str

    def applied_to(self, drive: Drive) -> Drive:
        sigmas = np.where(np.isin(drive.prior.names, self.held), 0.0, drive.prior.sigmas)
        return replace(drive, prior=drive.prior._replace(sigmas=sigmas))


def measured_metre(drive: Drive) -> Metre:
    """That of the sensor with the most ranges; without ranges, or if told so, the wheels'."""
    counts = np.bincount(drive.sensor[drive.has_range], minlength=1)
    sensor = drive.config.sensors[int(np.argmax(counts))].name
    scale, offset = (f"{sensor}.calibration.range_{name}" for name in ("scale", "offset"))
    sigmas = dict(zip(drive.prior.names, drive.prior.sigmas, strict=True))
    if counts.any() and sigmas.get(scale, 0) <= sigmas.get(_SPEED_SCALE, 0):
        return Metre((scale, offset), f"the ranges of {sensor} set the metre")
    return Metre((_SPEED_SCALE,), "the motion input set the metre")


def known_metre(fit: Fit) -> Metre | None:
    def span(points: np.ndarray) -> float:
        return float(np.hypot(*np.ptp(points, axis=0)))

    if len(fit.known) < 2:
        return None
    needed = _WIDE_ENOUGH * min(span(fit.points), 2 * fit.drive.ranges.max() or np.inf)
    wide = span(fit.points[list(fit.known)]) > needed
    return Metre((), f"the {len(fit.known)} known landmarks set the metre") if wide else None
