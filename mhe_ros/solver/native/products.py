"""LLVM code for products."""

from __future__ import annotations

from typing import Any

import numpy as np
from llvmlite import ir

from .emitting import (
    DOUBLE,
    INDEX,
    each,
    multiply_add,
    plus,
    shuffle,
    spread,
    variable,
    vector,
    width_of,
)
from .machine_code import processor
from .matrix import Matrix

# Multiplications are written out, and zeros passed over, if they are few or the matrix is sparse.
_FEW, _FEW_IF_SPARSE, _SPARSE = 200, 2500, 0.3
# The sums of such a tile stay in registers.
_ROWS_AT_ONCE, _PIECES_AT_ONCE = (4, 5) if "+avx512f" in processor()[1] else (6, 1)


def multiply(result: Matrix, left: Matrix, right: Matrix, add: bool = False) -> Matrix:
    """result = left right, or += if `add`."""
    if result.cols == 1 and left.shape.flipped:
        multiply(result.transposed(), right.transposed(), left.transposed(), add)
        return result
    if result.cols == 1 and len(left.pieces) < left.cols and not _is_sparse(left):
        return _by_dot_products(result, left, right, add)
    used = _used_pieces(right, result)
    count = int((left.shape.pattern.astype(int) @ used).sum())
    if count <= (_FEW_IF_SPARSE if _is_sparse(left) else _FEW):
        return _written_out(result, left, right.by_rows(), used, add)
    if _is_sparse(right) and not _is_sparse(left) and not add and result.rows > 1:
        # Two transpositions cost less.
        other = multiply(
            result.new(result.cols, result.rows), right.transposed(), left.transposed()
        )
        return other.transposed().by_rows()
    return _by_tiles(result, left, right.by_rows(), add)


def _is_sparse(matrix: Matrix) -> bool:
    return matrix.shape.pattern.sum() <= _SPARSE * matrix.rows * matrix.cols


def _used_pieces(right: Matrix, result: Matrix) -> np.ndarray:
    used = [right.shape.pattern[:, col : col + width].any(axis=1) for col, width in result.pieces]
    return np.array(used, int).reshape(len(used), right.rows).T


def _written_out(
    result: Matrix, left: Matrix, right: Matrix, used: np.ndarray, add: bool
) -> Matrix:
    builder = result.builder
    for row, pattern in enumerate(left.shape.pattern):
        factors = {int(inner): left.get(row, int(inner)) for inner in np.flatnonzero(pattern)}
        for piece, (col, width) in enumerate(result.pieces):
            terms = [inner for inner in factors if used[inner, piece]]
            if add and not terms:
                continue
            total = result.get(row, col, width) if add else None
            for inner in terms:
                factor = spread(builder, factors[inner], width)
                total = multiply_add(builder, factor, right.get(inner, col, width), total)
            result.set(row, col, spread(builder, DOUBLE(0.0), width) if total is None else total)
    return result


def _by_tiles(result: Matrix, left: Matrix, right: Matrix, add: bool) -> Matrix:
    builder = result.builder

    def tile(rows: list[Any], pieces: list[tuple[int, int]]) -> None:
        sums = [[variable(builder, vector(width)) for _, width in pieces] for _ in rows]
        for row, totals in zip(rows, sums, strict=True):
            for (col, width), total in zip(pieces, totals, strict=True):
                zero = spread(builder, DOUBLE(0.0), width)
                builder.store(result.get(row, col, width) if add else zero, total)
        for inner in each(builder, left.cols, unrolled=False):
            lines = [right.get(inner, *piece) for piece in pieces]
            for row, totals in zip(rows, sums, strict=True):
                entry = left.get(row, inner)
                for line, total in zip(lines, totals, strict=True):
                    factor = spread(builder, entry, width_of(line))
                    builder.store(multiply_add(builder, factor, line, builder.load(total)), total)
        for row, totals in zip(rows, sums, strict=True):
            for (col, _), total in zip(pieces, totals, strict=True):
                result.set(row, col, builder.load(total))

    whole = result.rows - result.rows % _ROWS_AT_ONCE
    for first in range(0, len(result.pieces), _PIECES_AT_ONCE):
        pieces = result.pieces[first : first + _PIECES_AT_ONCE]
        for top in each(builder, whole, False, _ROWS_AT_ONCE):
            tile([plus(builder, top, row) for row in range(_ROWS_AT_ONCE)], pieces)
        if whole < result.rows:
            tile(list(range(whole, result.rows)), pieces)
    return result


def _by_dot_products(result: Matrix, left: Matrix, right: Matrix, add: bool) -> Matrix:
    builder = result.builder
    column = [right.get(col, 0, width) for col, width in left.pieces]
    for row in left.each_row():
        total = None
        for piece, entries in zip(left.pieces, column, strict=True):
            total = None if total is None else _folded(builder, total, piece[1])
            total = multiply_add(builder, left.get(row, *piece), entries, total)
        total = _folded(builder, total, 1)
        result.set(row, 0, builder.fadd(result.get(row, 0), total) if add else total)
    return result


def _folded(builder: ir.IRBuilder, value: Any, width: int) -> Any:
    """A vector of this width with the same sum."""
    while (count := width_of(value)) > width:
        if count == 2:
            return builder.fadd(*(builder.extract_element(value, INDEX(k)) for k in (0, 1)))
        halves = range(count // 2), range(count // 2, count)
        value = builder.fadd(*(shuffle(builder, value, value, half) for half in halves))
    return value
