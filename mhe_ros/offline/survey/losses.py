"""Robust losses. Each takes squared errors in sigmas, and gives twice their cost and a weight."""

from __future__ import annotations

import numpy as np

_GROSS = 16.0  # times the squared threshold, from where an error carries no weight at all
_GENTLE = 0.003


def levelling(squared: np.ndarray, threshold: float) -> tuple[np.ndarray, np.ndarray]:
    """The estimator's loss: quadratic, and for outliers it levels off."""
    knee = threshold * threshold
    scale = 2 * knee / (knee + np.clip(squared, knee, _GROSS * knee))
    loss = np.minimum(squared, knee) + 2 * knee * (1 - scale)
    return loss, np.where(squared < _GROSS * knee, scale * scale, 0.0)


def huber(squared: np.ndarray, threshold: float) -> tuple[np.ndarray, np.ndarray]:
    """It never lets go, so it pulls a poor first guess home."""
    size = np.sqrt(np.maximum(squared, threshold * threshold))
    loss = np.minimum(squared, threshold * threshold) + 2 * threshold * (size - threshold)
    return loss, threshold / size


def gentle(squared: np.ndarray, threshold: float) -> tuple[np.ndarray, np.ndarray]:
    """So weak that it bends a track to close a loop, and does not tear it."""
    loss, weight = huber(squared, threshold)
    return _GENTLE * loss, _GENTLE * weight
