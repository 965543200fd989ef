"""Turns the outcome of a survey into its result."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from itertools import count

import numpy as np

from ...estimator import Estimate, SystematicError
from ...estimator.inputs import LandmarkId, Map
from ...geometry import wrap
from . import noise
from .adjustment import Fit, Linearised, cost
from .layout import Layout
from .losses import levelling
from .metre import by_a_range_offset, by_the_motions_metre
from .model import COLUMN
from .outcome import Outcome
from .results import Survey, SurveyedLandmark
from .screening import TOO_LITTLE
from .uncertainty import change_of_shape, landmark_covariances, pose_covariances, theta_covariance

_OTHER_METRE = 0.03  # a difference in scale between wheels and ranges that is worth a word
_LOOSE = 0.05  # a landmark's sigma, as a share of the usual range


def reported(outcome: Outcome, layout: Layout, known: Map, dropped: Mapping[str, int]) -> Survey:
    fit, linear = outcome.fit, Linearised(outcome.fit)
    prior, sigmas = fit.drive.prior, np.sqrt(theta_covariance(linear).diagonal())
    calibration = [
        SystematicError(prior.names[k], float(fit.theta[k]), float(sigmas[k]))
        for k in np.flatnonzero(prior.sigmas)
    ]
    left_out = _left_out(outcome, known)
    covariances, doubt = landmark_covariances(linear), _doubt_of_the_metre(outcome, layout)
    warnings = tuple(_warnings(outcome, layout, calibration, covariances, doubt))
    offset = change_of_shape(fit, by_a_range_offset(fit, outcome.metre, layout.prior))
    for shifts in (doubt / math.sqrt(2), offset):  # Either metre is as likely as the other.
        covariances += shifts[:, :, None] * shifts[:, None, :]
    standing = {name: point for name, point in known.items() if name not in left_out}
    landmarks = _landmarks(fit, covariances, layout, standing)
    times = (fit.drive.times + layout.command_delay(fit.theta)).tolist()
    poses = [np.array([x, y, wrap(yaw)]) for x, y, yaw in fit.poses.tolist()]
    return Survey(
        landmarks=landmarks,
        left_out={name: why for name, why in left_out.items() if name not in landmarks},
        track=list(map(Estimate, times, poses, pose_covariances(linear))),
        calibration=calibration,
        noise=noise.levels(fit.drive.config),
        metre=outcome.metre.words,
        warnings=warnings,
        residuals=_residuals(fit),
        explained=float(fit.believed().mean()),
        misfit=_misfit(fit),
        dropped=dict(dropped),
    )


def _doubt_of_the_metre(outcome: Outcome, layout: Layout) -> np.ndarray:
    """Each landmark's shift to the motion's metre; zero if it is as near as wheels usually are."""
    fit = outcome.fit
    shifts = change_of_shape(fit, by_the_motions_metre(fit, outcome.metre, layout.prior))
    return shifts * (_relative(shifts, fit) > _OTHER_METRE)


def _relative(shifts: np.ndarray, fit: Fit) -> float:
    return float(np.linalg.norm(shifts) / (np.linalg.norm(fit.points - fit.points.mean(0)) + 1e-3))


def _landmarks(
    fit: Fit, covariances: np.ndarray, layout: Layout, known: Map
) -> dict[LandmarkId, SurveyedLandmark]:
    """Also the known ones that were not seen. New ones without an id get the free numbers."""
    counts, result = fit.counts(fit.believed()).tolist(), {}
    seen = {fit.known[landmark].name: counts[landmark] for landmark in fit.known}
    for name, (x, y, *z) in known.items():
        result[name] = SurveyedLandmark(x, y, np.zeros((2, 2)), seen.get(name, 0), True, *z)
    taken = {*fit.drive.names, *known}
    numbers = (number for number in count(1) if number not in taken)
    height = layout.usual_height if layout.slants and math.isfinite(layout.usual_height) else None
    firsts = [own[0] if len(own) else 0 for own in fit.sightings_of_each()]
    for k in sorted(np.flatnonzero(~fit.is_known()), key=firsts.__getitem__):
        name = fit.drive.names[fit.labels[k]] if fit.labels[k] >= 0 else next(numbers)
        x, y = fit.points[k].tolist()
        result[name] = SurveyedLandmark(x, y, covariances[k], counts[k], False, height)
    return dict(sorted(result.items(), key=lambda entry: (isinstance(entry[0], str), entry[0])))


def _left_out(outcome: Outcome, known: Map) -> dict[LandmarkId, str]:
    fit, drive = outcome.fit, outcome.fit.drive
    mapped = {drive.names[label] for label in fit.labels if label >= 0} | set(known)
    result = {name: TOO_LITTLE for name in drive.names if name not in mapped}
    result |= outcome.faulty_ids | dict.fromkeys(outcome.misplaced, "not where it is known to be")
    for sightings, fault in outcome.faulty_spots:
        if len(sightings):
            poses, rows = fit.poses[drive.stage[sightings]], drive.rows[sightings]
            x, y = np.median(drive.model.points(poses, fit.theta, rows), axis=0)
            result[f"({x:.2f}, {y:.2f})"] = fault
    return result


def _residuals(fit: Fit) -> dict[str, np.ndarray]:
    drive, misses, result = fit.drive, fit.misses(), {}
    for index, sensor in enumerate(drive.config.sensors):
        for axis, kind in enumerate(("range", "bearing")):
            own = (drive.sensor == index) & (fit.matches >= 0)
            own &= drive.rows[:, COLUMN[f"has_{kind}"]] > 0
            if own.any():
                errors = -misses[own, axis] * getattr(sensor, f"{kind}_sigma")
                result[f"{sensor.name}.{kind}"] = np.column_stack(
                    [drive.times[drive.stage[own]], errors]
                )
    return result


def _misfit(fit: Fit) -> float:
    """What nothing explains costs as much as an outlier, and a new landmark as much as two."""
    threshold = min(fit.drive.config.outlier_threshold, 5.0)
    outlier = levelling(np.array([math.inf]), threshold)[0][0]
    unexplained = np.count_nonzero(fit.matches < 0) + 2 * (len(fit.points) - len(fit.known))
    return float((cost(fit) + outlier * unexplained) / len(fit.matches))


def _warnings(
    outcome: Outcome,
    layout: Layout,
    calibration: list[SystematicError],
    covariances: np.ndarray,
    doubt: np.ndarray,
) -> Iterator[str]:
    fit, mapped = outcome.fit, {outcome.fit.drive.names[k] for k in outcome.fit.labels if k >= 0}
    for name, miss in outcome.misplaced.items():
        fate = "surveyed anew" if name in mapped else "left out"
        yield f"known landmark {name} was seen {miss:.2f} m from its place, and was {fate}"
    if len(fit.known) == 1:
        yield "only one known landmark was seen, so the start sets the map's direction"
    for error in calibration:
        if not layout.is_plausible(error):
            yield f"{error}, which is implausible; check the setting that {error.name} corrects"
    if doubt.any():
        yield (
            f"the ranges and the motion input differ by {100 * _relative(doubt, fit):.0f} % on the "
            "map's size, and the sigmas allow for that; two known landmarks, far apart, settle it"
        )
    poses, points, *_ = fit.arguments(fit.matches >= 0)
    limit = _LOOSE * np.median(np.hypot(*(points - poses[:, :2]).T))
    if loose := np.count_nonzero(np.linalg.eigvalsh(covariances)[:, -1] > limit**2):
        yield (
            f"the sigma is over {limit:.2g} m for {loose} of the landmarks; "
            "drive nearer to them, and come back to where you have been"
        )
    if layout.slants and not fit.is_known().all():
        level = "known ones" if math.isfinite(layout.usual_height) else "sensor"
        yield f"a survey finds no heights: new landmarks are taken to be level with the {level}"
