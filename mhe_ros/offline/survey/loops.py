"""Closes loops: finds which of the landmarks just seen are old ones, met again after a drift."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...estimator.matching import GATE
from .gaussian import Gaussian

_MARGIN = 5.0  # nats; a pair is merged if every reading this near the best has it
_SAME_ID = 15.0  # nats in favour of two landmarks with one id
_MOST_READINGS = 16
_MOST_RIVALS = 4  # old landmarks for each new one
_MOST_NEW = 12


class _Reading(NamedTuple):
    gain: float
    pairs: frozenset[int]
    gaps: np.ndarray  # of all pairs, given these
    covariance: np.ndarray


def same_landmarks(
    state: Gaussian, new: np.ndarray, old: np.ndarray, by_id: np.ndarray, area: float, blur: float
) -> list[tuple[int, int]]:
    """Of the pairs of slots (`new`, `old`), those that are surely one landmark.

    `area` is the ground that has one landmark, m², and `blur` how much its two views may differ.
    """
    of_new, of_old = state.columns(new), state.columns(old)
    gaps = state.mean[of_new] - state.mean[of_old]

    def between(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return state.covariance[a[:, :, None], b[:, None, :]]

    spreads = between(of_new, of_new) + between(of_old, of_old) + blur**2 * np.eye(2)
    spreads -= between(of_new, of_old) + between(of_old, of_new)
    misfits = mahalanobis(gaps, spreads)
    rivals: dict[int, list[int]] = {}
    for pair in np.argsort(misfits)[: np.count_nonzero(misfits < GATE * (1 + 3 * by_id.any()))]:
        if by_id[pair] or misfits[pair] < GATE:
            rivals.setdefault(new[pair], []).append(pair)
    chosen = [p for pairs in list(rivals.values())[:_MOST_NEW] for p in pairs[:_MOST_RIVALS]]
    if not chosen:
        return []
    new, old, a, b = new[chosen], old[chosen], of_new[chosen].ravel(), of_old[chosen].ravel()
    crossed = state.covariance[a] - state.covariance[b]
    covariance = crossed[:, a] - crossed[:, b] + blur**2 * np.eye(len(a))
    readings = [_Reading(0.0, frozenset(), gaps[chosen].ravel(), covariance)]
    for pair, favour in enumerate(math.log(area / math.tau) + 2 * _SAME_ID * by_id[chosen]):
        clashes = set(np.flatnonzero((new == new[pair]) | (old == old[pair])).tolist())
        grown = (_with(one, pair, favour) for one in readings if not one.pairs & clashes)
        readings = [*readings, *filter(None, grown)]
        readings = sorted(readings, key=lambda one: -one.gain)[:_MOST_READINGS]
    best = readings[0].gain
    if best < _MARGIN:
        return []
    sure = frozenset.intersection(*(one.pairs for one in readings if one.gain > best - _MARGIN))
    return [(new[pair], old[pair]) for pair in sorted(sure)]


def mahalanobis(gaps: np.ndarray, spreads: np.ndarray) -> np.ndarray:
    """Squared, in the plane."""
    x, y = gaps.T
    squared = spreads[:, 1, 1] * x * x - 2 * spreads[:, 0, 1] * x * y + spreads[:, 0, 0] * y * y
    return squared / determinants(spreads)


def determinants(spreads: np.ndarray) -> np.ndarray:
    return spreads[:, 0, 0] * spreads[:, 1, 1] - spreads[:, 0, 1] * spreads[:, 1, 0]


def _with(reading: _Reading, pair: int, favour: float) -> _Reading | None:
    own = slice(2 * pair, 2 * pair + 2)
    (xx, xy), (_, yy) = reading.covariance[own, own].tolist()
    determinant, gap = xx * yy - xy * xy, reading.gaps[own]
    inverse = np.array([[yy, -xy], [-xy, xx]]) / determinant
    gain = favour - 0.5 * (gap @ inverse @ gap + math.log(determinant))
    if not gain > -_MARGIN:
        return None
    follow = reading.covariance[:, own] @ inverse
    covariance = reading.covariance - follow @ reading.covariance[own]
    return _Reading(
        reading.gain + gain, reading.pairs | {pair}, reading.gaps - follow @ gap, covariance
    )
