"""Solves a survey's normal equations, split in time.

The track is cut at every sixteenth stage. The stages between two cuts meet only those two, the
landmarks they see and θ, so each piece is eliminated densely, and all pieces in one call. What is
left is small and sparse. The work grows with the drive, not with drive times map.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

_PIECE = 16  # stages, with the cut
_INNER = 3 * (_PIECE - 1)
_BLOCKS_AT_ONCE = 16


class SplitSystem:
    """`information` is symmetric and definite. Its first unknowns are the poses of `stages`."""

    def __init__(self, information: sparse.spmatrix, stages: int) -> None:
        entries, unknowns = information.tocoo(), np.arange(information.shape[0])
        inner = (unknowns < 3 * stages) & (unknowns // 3 % _PIECE > 0)
        self._inner = inner
        place = np.where(inner, np.cumsum(inner), np.cumsum(~inner)) - 1
        self._place, self._outer_count = place, int((~inner).sum())
        pieces = max(-(-int(inner.sum()) // _INNER), 1)
        row, column, value = place[entries.row], place[entries.col], entries.data
        inner_row, inner_column = inner[entries.row], inner[entries.col]

        within = np.tile(np.eye(_INNER), (pieces, 1))  # The last piece is filled up.
        chosen = inner_row & inner_column
        within[row[chosen], column[chosen] % _INNER] = value[chosen]
        self._inverse = np.linalg.inv(within.reshape(pieces, _INNER, _INNER))

        chosen = inner_row & ~inner_column
        coupling = self._gather(pieces, row[chosen], column[chosen], value[chosen])
        self._response = self._inverse @ coupling
        passed_on = coupling.transpose(0, 2, 1) @ self._response

        chosen, shape = ~inner_row & ~inner_column, (self._outer_count,) * 2
        pairs, met = self._met[:, :, None] & self._met[:, None, :], self._neighbours
        indices = [each[pairs] for each in np.broadcast_arrays(met[:, :, None], met[:, None, :])]
        left = sparse.csc_matrix((value[chosen], (row[chosen], column[chosen])), shape)
        left -= sparse.csc_matrix((passed_on[pairs], indices), shape)
        self._factor = splu(
            left, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True}
        )

    def solve(self, right: np.ndarray) -> np.ndarray:
        count = int(self._inner.sum())
        inner = np.zeros((len(self._inverse), _INNER, 1))
        inner.flat[:count] = right[self._inner]
        passed_on = (self._response * inner).sum(axis=1)
        passed_on = np.bincount(self._neighbours.ravel(), passed_on.ravel(), self._outer_count)
        outer = self._factor.solve(right[~self._inner] - passed_on)
        inner = self._inverse @ inner - self._response @ outer[self._neighbours, None]
        solution = np.empty(len(right))
        solution[self._inner], solution[~self._inner] = inner.ravel()[:count], outer
        return solution

    def covariances(self, blocks: np.ndarray) -> np.ndarray:
        """For each row of `blocks`, the covariance of those unknowns; none may be a pose."""
        places, result = self._place[blocks], np.empty((*blocks.shape, blocks.shape[1]))
        for first in range(0, len(places), _BLOCKS_AT_ONCE):
            batch = places[first : first + _BLOCKS_AT_ONCE]
            columns = np.arange(batch.size).reshape(batch.shape)
            units = np.zeros((self._outer_count, batch.size))
            units[batch, columns] = 1.0
            inverse = self._factor.solve(units)
            result[first : first + _BLOCKS_AT_ONCE] = inverse[batch[:, :, None], columns[:, None]]
        return result

    def _gather(
        self, pieces: int, row: np.ndarray, column: np.ndarray, value: np.ndarray
    ) -> np.ndarray:
        """Each piece's coupling to the rest, with columns only for the unknowns that it meets."""
        keys, key = np.unique(row // _INNER * self._outer_count + column, return_inverse=True)
        piece = keys // self._outer_count
        slot = np.arange(len(keys)) - np.searchsorted(piece, piece)
        width = int(slot.max(initial=0)) + 1
        self._neighbours = np.zeros((pieces, width), np.int32)
        self._met = np.zeros((pieces, width), bool)
        self._neighbours[piece, slot], self._met[piece, slot] = keys % self._outer_count, True
        coupling = np.zeros((pieces * _INNER, width))
        coupling[row, slot[key]] = value
        return coupling.reshape(pieces, _INNER, width)
