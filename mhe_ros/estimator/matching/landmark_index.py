"""The landmarks near a point, in a time that does not depend on the size of the map."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

Neighbour = tuple[int, float, float, float]  # row of the map, x, y, variance
MOST_NEIGHBOURS = 64
_MOST_CELLS = 20_000


class LandmarkIndex:
    """`points` has a row (x, y) for each landmark; `variances` says how well each is known, m²."""

    def __init__(self, points: ArrayLike, variances: ArrayLike = 0.0) -> None:
        from scipy.spatial import KDTree  # 30 MB, which a robot with ids need not hold

        self.points = np.array(points, dtype=float).reshape(-1, 2)
        self.complex_points = self.points[:, 0] + 1j * self.points[:, 1]
        self._tree = KDTree(self.points)
        self._variances = np.broadcast_to(variances, len(self.points))
        self.most_variance = float(self._variances.max(initial=0.0))
        gaps = self._tree.query(self.points, k=2)[0][:, 1]
        gaps = gaps[(gaps > 0) & np.isfinite(gaps)]
        self.spacing = float(np.median(gaps)) if len(gaps) else 1.0
        # A call of the tree costs as much as matching five detections, so its answers are kept.
        self._cells: dict[tuple[float, float, float], list[Neighbour]] = {}

    def near(self, x: float, y: float, radius: float) -> list[Neighbour]:
        """All within `radius`, and some beyond; but no more than the nearest few dozen."""
        reach = 0.5 * self.spacing
        if radius > reach:
            reach *= 2.0 ** math.ceil(math.log2(radius / reach))
        size = self.spacing  # of a cell
        cell = x // size, y // size, reach
        found = self._cells.get(cell)
        if found is None:
            if len(self._cells) >= _MOST_CELLS:
                self._cells.clear()
            centre = (cell[0] + 0.5) * size, (cell[1] + 0.5) * size
            found = self._cells[cell] = self._within(centre, reach + size * math.sqrt(0.5))
        return found

    def nearest(self, points: np.ndarray) -> np.ndarray:
        """The row of the landmark that is nearest to each complex point."""
        return self._tree.query(np.stack([points.real, points.imag], axis=-1))[1]

    def pairs(self, first: slice, shortest: float, longest: float) -> np.ndarray:
        """The rows of every two landmarks that are so far apart, with the first among `first`."""
        block = type(self._tree)(self.points[first])
        pairs = block.sparse_distance_matrix(self._tree, longest, output_type="ndarray")
        pairs = pairs[pairs["v"] > max(shortest, 0.0)]
        return np.column_stack([pairs["i"] + first.start, pairs["j"]])

    def _within(self, centre: tuple[float, float], radius: float) -> list[Neighbour]:
        rows = self._tree.query(centre, k=MOST_NEIGHBOURS, distance_upper_bound=radius)[1]
        rows = rows[rows < len(self.points)]
        x, y = self.points[rows].T.tolist()
        return list(zip(rows.tolist(), x, y, self._variances[rows].tolist(), strict=True))
