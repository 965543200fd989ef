"""Finds the one pose that explains a set of observations, or says that there is none yet.

Dead reckoning holds the recent viewpoints rigidly together, which leaves three unknowns. Many
starts descend a robust cost at once. The best wins only if it is sharp and has no rival.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..inputs import Area

STARTS = 96
# The loss tightens step by step, so that far starts feel a pull and outliers end with none.
_WIDTHS = (1e6, 1e4, 1e3, 300.0, 100.0, 30.0, 30.0, 9.0, 9.0, 9.0, 9.0, 9.0)
INLIER = 14.0  # squared sigmas
LEAST_SUPPORT = 0.6  # share of the observations
LEAST_EQUATIONS = 6
RIVAL_MARGIN = 16.0  # in squared sigmas of cost
SAME_POSE = 36.0  # squared sigmas
OUTSIDE = 3.0  # sigmas beyond the area, at which a pose is ruled out
HEADING_SIGMA = 0.15  # rad
POSITION_SIGMA = 0.1  # of the distance to the landmarks


class Clues(NamedTuple):
    """Arrays with an entry for each observation. Points are complex, x + iy."""

    landmark: np.ndarray
    position: np.ndarray  # of the sensor, in the frame of the pose that is sought
    heading: np.ndarray
    range: np.ndarray
    bearing: np.ndarray
    range_weight: np.ndarray  # 1/σ, or 0 if not measured
    bearing_weight: np.ndarray
    onboard: np.ndarray


class Fix(NamedTuple):
    pose: np.ndarray
    covariance: np.ndarray
    inliers: np.ndarray  # a flag for each observation


def search(clues: Clues, area: Area, random: np.random.Generator) -> Fix | None:
    """The fix lies outside `area` only if nothing inside fits nearly as well."""
    measured = (clues.range_weight > 0).astype(int) + (clues.bearing_weight > 0)
    if measured.sum() < LEAST_EQUATIONS:
        return None
    size = max(np.abs(clues.landmark - clues.landmark.mean()).max(), np.median(clues.range), 1.0)
    brake = np.diag([size**-2, size**-2, 1.0])  # keeps steps finite where nothing is observed
    poses = _starts(clues, size, random)
    for width in _WIDTHS:
        squared, hessian, gradient = _normal_equations(clues, poses, width)
        poses -= np.linalg.solve(hessian + brake, gradient[..., None])[..., 0]
    squared, hessian, _ = _normal_equations(clues, poses, INLIER)
    information = hessian + 1e-3 * brake
    covariances = np.linalg.inv(information)
    spreads = np.sqrt(np.abs(np.linalg.eigvalsh(covariances[:, :2, :2])[:, -1]))

    costs = np.minimum(squared, INLIER).sum(axis=1)
    possible = area.distance(*poses.T[:2]) <= OUTSIDE * spreads
    if (costs[possible] < costs.min() + RIVAL_MARGIN).any():
        costs[~possible] = np.inf
    best = int(np.argmin(costs))
    inliers = squared[best] < INLIER
    if inliers.mean() < LEAST_SUPPORT or measured[inliers].sum() < LEAST_EQUATIONS:
        return None

    distance = max(np.abs(clues.landmark[inliers] - complex(*poses[best, :2])).mean(), 1.0)
    if covariances[best, 2, 2] > HEADING_SIGMA**2 or spreads[best] > POSITION_SIGMA * distance:
        return None
    apart = poses - poses[best]
    apart[:, 2] = _wrap(apart[:, 2])
    elsewhere = np.einsum("si,ij,sj->s", apart, information[best], apart) > SAME_POSE
    if (elsewhere & (costs < costs[best] + RIVAL_MARGIN)).any():
        return None
    return Fix(poses[best], covariances[best], inliers)


def _starts(clues: Clues, size: float, random: np.random.Generator) -> np.ndarray:
    """Each start fits one observation exactly. What that leaves open is drawn at random."""
    chosen = random.integers(len(clues.range), size=STARTS)
    clue = Clues._make(column[chosen] for column in clues)
    yaw = np.linspace(-np.pi, np.pi, STARTS, endpoint=False)
    distance = np.where(clue.range_weight > 0, clue.range, random.uniform(0, 3 * size, STARTS))
    bearing = np.where(clue.bearing_weight > 0, clue.bearing, random.uniform(-np.pi, np.pi, STARTS))
    direction = bearing + np.where(clue.onboard, yaw + clue.heading + np.pi, 0.0)
    base = clue.landmark + distance * np.exp(1j * direction) - clue.position * np.exp(1j * yaw)
    return np.column_stack([base.real, base.imag, yaw])


def _normal_equations(
    clues: Clues, poses: np.ndarray, width: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each pose: every observation's squared error, and the reweighted JᵀJ and Jᵀr."""
    x, y, yaw = poses.T[..., None]
    arm = clues.position * np.exp(1j * yaw)
    away = x + 1j * y + arm - clues.landmark
    away[np.abs(away) < 1e-6] = 1e-6
    bearing = np.angle(away) - clues.onboard * (yaw + clues.heading + np.pi)
    distance = np.abs(away)
    errors = np.stack(
        [
            (distance - clues.range) * clues.range_weight,
            _wrap(bearing - clues.bearing) * clues.bearing_weight,
        ]
    )
    # log(away) = log(distance) + i·angle, so one complex derivative gives both rows.
    slope = np.stack([1 / away, 1j / away, 1j * arm / away - 1j * clues.onboard], axis=-1)
    jacobian = np.stack(
        [
            slope.real * (distance * clues.range_weight)[..., None],
            slope.imag * clues.bearing_weight[:, None],
        ]
    )
    squared = (errors**2).sum(axis=0)
    weighted = (jacobian / (1 + squared / width)[..., None] ** 2).swapaxes(-1, -2)
    return (
        squared,
        (weighted @ jacobian).sum(axis=0),
        (weighted @ errors[..., None]).sum(axis=0)[..., 0],
    )


def _wrap(angles: np.ndarray) -> np.ndarray:
    return angles - 2 * np.pi * np.rint(angles / (2 * np.pi))
