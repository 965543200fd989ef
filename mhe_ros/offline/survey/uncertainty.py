"""How well a survey knows its landmarks, its calibration and its track."""

from __future__ import annotations

import numpy as np

from .adjustment import Fit, Linearised
from .views import views

_DRAWS = 24


def landmark_covariances(linear: Linearised) -> np.ndarray:
    """With fewer than two known, those of the map's shape, apart from where it lies as a whole.

    Errors that depend on the view do not average out. So each landmark gets the wider of the
    textbook covariance, and the scatter of fits whose residuals are flipped view by view.
    """
    fit = linear.fit
    columns = linear.first_point + np.arange(fit.points.size)
    textbook = linear.system.covariances(columns.reshape(-1, 2))
    scatter = _flipped_fits(linear)[columns]
    if len(fit.known) < 2 and len(fit.points) > 2:
        motions = _rigid_motions(fit.points)
        units = np.zeros((3, len(linear.certainty)))
        units[:, columns] = motions.T
        crossed = np.column_stack([linear.system.solve(unit)[columns] for unit in units])
        crossed -= 0.5 * motions @ (motions.T @ crossed)
        shared = crossed.reshape(-1, 2, 3) @ motions.reshape(-1, 2, 3).transpose(0, 2, 1)
        textbook -= shared + shared.transpose(0, 2, 1)
        scatter -= motions @ (motions.T @ scatter)
    scatter = scatter.reshape(-1, 2, _DRAWS)
    scatter = scatter @ scatter.transpose(0, 2, 1) / _DRAWS
    variances, axes = np.linalg.eigh(scatter - textbook)
    return textbook + axes * np.maximum(variances, 0)[:, None] @ axes.transpose(0, 2, 1)


def change_of_shape(fit: Fit, shifts: np.ndarray) -> np.ndarray:
    """The landmarks' shifts, less what only moves the map as a whole."""
    if len(fit.known) > 1:
        return shifts
    motions = _rigid_motions(fit.points)
    return shifts - (motions @ (motions.T @ shifts.ravel())).reshape(-1, 2)


def theta_covariance(linear: Linearised) -> np.ndarray:
    return linear.system.covariances(np.arange(linear.first_theta, len(linear.certainty))[None])[0]


def pose_covariances(linear: Linearised) -> np.ndarray:
    """Given the map and the calibration. Then the poses form a chain, with a sweep each way."""
    count = len(linear.fit.poses)
    chain = linear.information[: 3 * count, : 3 * count].tocoo()
    blocks = np.zeros((count, 3, 3, 3))  # for each stage: with the one before, itself, the next
    stage = chain.row // 3
    blocks[stage, chain.col // 3 - stage + 1, chain.row % 3, chain.col % 3] = chain.data
    result = np.zeros((count + 1, 3, 3))
    for k, (before, own, _) in enumerate(blocks):
        result[k] = np.linalg.inv(own - before @ result[k - 1] @ before.T)
    for k in range(count - 2, -1, -1):
        gain = result[k] @ blocks[k, 2]
        result[k] += gain @ result[k + 1] @ gain.T
    return 0.5 * (result + result.transpose(0, 2, 1))[:count]


def _flipped_fits(linear: Linearised) -> np.ndarray:
    fit, random = linear.fit, np.random.default_rng(0)
    poses, points, *_ = fit.arguments(linear.used)
    numbers = views(fit.matches[linear.used], (points - poses[:, :2]) @ (1, 1j))
    distinct, view = np.unique(numbers, return_inverse=True)
    slips, misses, steps = linear.motion.residuals, linear.sightings.residuals, []
    for _ in range(_DRAWS):
        signs = random.choice((-1.0, 1.0), (len(distinct) + len(slips), 1))
        steps.append(
            linear.system.solve(linear.pull(slips * signs[len(distinct) :], misses * signs[view]))[
                : linear.first_theta
            ]
        )
    return np.column_stack(steps)


def _rigid_motions(points: np.ndarray) -> np.ndarray:
    """Orthonormal columns: two shifts and a turn of all the points."""
    x, y = (points - points.mean(axis=0)).T
    turn = np.column_stack([-y, x]).reshape(-1, 1)
    return np.linalg.qr(np.hstack([np.tile(np.eye(2), (len(points), 1)), turn]))[0]
