"""The landmarks near a point, in a time that does not depend on the size of the map."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from .kernels.tables import LANDMARK

_STEP = 1.25  # from one radius of a query to the next
_FURTHEST = 1e10  # m


class LandmarkIndex:
    """`points` has a row (x, y) for each landmark; `variances` says how well each is known, m²."""

    def __init__(self, points: ArrayLike, variances: ArrayLike = 0.0) -> None:
        from scipy.spatial import KDTree  # 30 MB, which a robot with ids need not hold

        self.points = np.array(points, dtype=float).reshape(-1, 2)
        self.complex_points = self.points[:, 0] + 1j * self.points[:, 1]
        self._tree = KDTree(self.points)
        self._records = records = np.zeros(len(self.points), LANDMARK)
        records["row"], records["variance"] = np.arange(len(records)), variances
        records["x"], records["y"] = self.points.T
        gaps = self._tree.query(self.points, k=2)[0][:, 1]
        gaps = gaps[(gaps > 0) & np.isfinite(gaps)]
        self.spacing = float(np.median(gaps)) if len(gaps) else 1.0
        # A call of the tree costs more than matching a frame, so its last answers are kept.
        self._around_cell = lru_cache(maxsize=16)(self._query)

    def around(self, x: float, y: float, radius: float) -> np.ndarray:
        """A `LANDMARK` for each within `radius`, and for some beyond."""
        if not abs(x) + abs(y) + radius < _FURTHEST:
            return self._records
        radius = _STEP ** math.ceil(math.log(max(radius, self.spacing), _STEP))
        size = 0.25 * radius  # of a cell
        return self._around_cell((x // size + 0.5) * size, (y // size + 0.5) * size, radius + size)

    def nearest(self, points: np.ndarray) -> np.ndarray:
        """The row of the landmark that is nearest to each complex point."""
        return self._tree.query(np.stack([points.real, points.imag], axis=-1))[1]

    def pairs(self, first: slice, shortest: float, longest: float) -> np.ndarray:
        """The rows of every two landmarks that are so far apart, with the first among `first`."""
        block = type(self._tree)(self.points[first])
        pairs = block.sparse_distance_matrix(self._tree, longest, output_type="ndarray")
        pairs = pairs[pairs["v"] > max(shortest, 0.0)]
        return np.column_stack([pairs["i"] + first.start, pairs["j"]])

    def _query(self, x: float, y: float, radius: float) -> np.ndarray:
        return self._records[self._tree.query_ball_point((x, y), radius, return_sorted=True)]
