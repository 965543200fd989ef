"""Nothing in a drive fixes the metre. Left free, the map shrinks, since that makes the motion's
errors look smaller. So known landmarks set the scale, or one measurement is taken as true."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .adjustment import Fit, Linearised
from .drive import Drive, Prior

_SPEED_SCALE = "motion.calibration.speed_scale"
_WIDE_ENOUGH = 0.3  # Known landmarks must span this share of the map, or of the longest range.


class Metre(NamedTuple):
    held: tuple[str, ...]  # errors that stay as configured
    words: str

    def applied_to(self, drive: Drive) -> Drive:
        sigmas = np.where(np.isin(drive.prior.names, self.held), 0.0, drive.prior.sigmas)
        return replace(drive, prior=drive.prior._replace(sigmas=sigmas))


_MOTIONS_METRE = Metre((_SPEED_SCALE,), "the motion input set the metre")


def measured_metre(drive: Drive) -> Metre:
    """That of the sensor with the most ranges; without ranges, or if told so, the wheels'."""
    counts = np.bincount(drive.sensor[drive.has_range], minlength=1)
    sensor = drive.config.sensors[int(np.argmax(counts))].name
    scale, offset = (f"{sensor}.calibration.range_{name}" for name in ("scale", "offset"))
    sigmas = dict(zip(drive.prior.names, drive.prior.sigmas, strict=True))
    if counts.any() and sigmas.get(scale, 0) <= sigmas.get(_SPEED_SCALE, 0):
        return Metre((scale, offset), f"the ranges of {sensor} set the metre")
    return _MOTIONS_METRE


def by_the_motions_metre(fit: Fit, metre: Metre, prior: Prior) -> np.ndarray:
    """How each landmark would shift if the motion input set the metre. `prior` holds nothing."""
    if not metre.held or metre == _MOTIONS_METRE:
        return np.zeros_like(fit.points)
    return _shifts(fit, _MOTIONS_METRE.applied_to(replace(fit.drive, prior=prior)))


def by_a_range_offset(fit: Fit, metre: Metre, prior: Prior) -> np.ndarray:
    """The same, if an offset that is held were one sigma off. Ranges alone would not show it."""
    drive = fit.drive
    offsets = [name in metre.held and name.endswith("range_offset") for name in prior.names]
    if not any(offsets) or drive.has_bearing.any():
        return np.zeros_like(fit.points)
    moved = drive.prior._replace(mean=prior.mean + prior.sigmas * offsets)
    return _shifts(fit, replace(drive, prior=moved))


def known_metre(fit: Fit) -> Metre | None:
    def span(points: np.ndarray) -> float:
        return float(np.hypot(*np.ptp(points, axis=0)))

    if len(fit.known) < 2:
        return None
    needed = _WIDE_ENOUGH * min(span(fit.points), 2 * fit.drive.ranges.max() or np.inf)
    wide = span(fit.points[list(fit.known)]) > needed
    return Metre((), f"the {len(fit.known)} known landmarks set the metre") if wide else None


def _shifts(fit: Fit, drive: Drive) -> np.ndarray:
    linear = Linearised(replace(fit, drive=drive))
    return linear.step()[linear.first_point : linear.first_theta].reshape(-1, 2)
