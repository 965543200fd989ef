"""How crowded the place is with lasting things that are no landmarks.

Where people in reflective vests are about, one of them may stand just where a look-alike place
has its odd reflector. There, a single match more is little proof.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ..matching import LandmarkIndex
from .constellation import Constellation

_ON_A_LANDMARK = 12.0  # squared sigmas
_STRIDE = 0.2  # of the spacing of the landmarks; so far, a bystander may move between two frames


def bystander_density(
    frames: Sequence[Constellation],
    on_map: Sequence[np.ndarray],
    misfit: float,
    index: LandmarkIndex,
) -> float:
    """Per m². A placement puts each frame's points `on_map`, with a mean squared `misfit`."""
    strays = []
    for frame, points in zip(frames, on_map, strict=True):
        apart = np.abs(index.complex_points[index.nearest(points)] - points)
        strays.append(points[apart**2 > _ON_A_LANDMARK * (frame.variance + misfit)])
    stride = _STRIDE * index.spacing
    # A glint is not there again in the next frame.
    again = [
        (np.abs(new[:, None] - old) < stride).any(axis=1).sum() for new, old in pairwise(strays)
    ]
    return float(np.mean(again)) / _area(frames[0].point, index.spacing)


def _area(points: np.ndarray, least_width: float) -> float:
    """Of a rectangle with the same spread. People stand where the sensor can see."""
    spread = np.cov(points.real, points.imag, bias=True)
    return math.prod(np.maximum(np.sqrt(12 * np.abs(np.linalg.eigvalsh(spread))), least_width))
