"""The rectangle that the robot never leaves."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...parameters import Config


class Area(NamedTuple):
    x_min: float = -math.inf
    y_min: float = -math.inf
    x_max: float = math.inf
    y_max: float = math.inf

    @classmethod
    def of(cls, config: Config) -> Area:
        """The whole plane, if none is configured."""
        return cls(*config.area or ())

    def nearest(self, x: float, y: float) -> tuple[float, float]:
        return min(max(x, self.x_min), self.x_max), min(max(y, self.y_min), self.y_max)

    def distance(self, x: ArrayLike, y: ArrayLike) -> np.ndarray:
        """How far outside each point is."""
        return np.hypot(
            x - np.clip(x, self.x_min, self.x_max), y - np.clip(y, self.y_min, self.y_max)
        )

    def bounds(self, size: int) -> dict[str, list[float]]:
        """For a model whose state and parameters are so many, and start with x and y."""
        return {
            "lower": [self.x_min, self.y_min] + [-math.inf] * (size - 2),
            "upper": [self.x_max, self.y_max] + [math.inf] * (size - 2),
        }
