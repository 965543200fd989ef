"""What a search for the pose gives."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...geometry import Pose
from ..inputs import Frame


class Found(NamedTuple):
    time: float  # of the first frame
    pose: Pose
    covariance: np.ndarray
    frames: list[Frame]
    support: float  # share of the observations that it explains
    landmarks: int  # different ones among them
    by_ids: bool = True
