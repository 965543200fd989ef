"""LLVM code for inverses. A zero pivot gives entries that are not finite."""

from __future__ import annotations

from contextlib import nullcontext
from typing import Any

from llvmlite import ir

from .emitting import (
    DOUBLE,
    FUSED,
    INDEX,
    as_index,
    each,
    each_from,
    plus,
    spread,
    width_of,
)
from .matrix import Matrix

_LARGEST_UNROLLED = 6


def _line(
    work: Matrix, row: Any, relation: str, pivot: Any, value: float, line: Any = None
) -> list[Any]:
    """A row, with `value` in the columns that stand in this relation to the pivot's."""
    builder, result = work.builder, []
    for index, (col, width) in enumerate(work.pieces):
        cols = ir.VectorType(INDEX, width)([*range(col, col + width)]) if width > 1 else INDEX(col)
        here = builder.icmp_signed(relation, cols, spread(builder, as_index(pivot), width))
        piece = line[index] if line else work.get(row, col, width)
        result.append(builder.select(here, spread(builder, DOUBLE(value), width), piece))
    return result


def _scaled(builder: ir.IRBuilder, line: list[Any], factor: Any) -> list[Any]:
    return [builder.fmul(piece, spread(builder, factor, width_of(piece))) for piece in line]


def _write(matrix: Matrix, row: Any, line: list[Any]) -> None:
    for (col, _), piece in zip(matrix.pieces, line, strict=True):
        matrix.set(row, col, piece)


def invert_definite(matrix: Matrix) -> Matrix:
    """Gauss-Jordan elimination in place."""
    builder, work = matrix.builder, matrix.copy()
    for pivot in each(builder, work.rows, work.rows <= _LARGEST_UNROLLED):
        scale = builder.fdiv(DOUBLE(1.0), work.get(pivot, pivot))
        scaled = _scaled(builder, _line(work, pivot, "==", pivot, 1.0), scale)
        for row in work.each_row():
            _subtract(work, row, _line(work, row, "==", pivot, 0.0), work.get(row, pivot), scaled)
        _write(work, pivot, scaled)
    return work


def factor_inverse(matrix: Matrix) -> tuple[Matrix, Matrix]:
    """Forward elimination in place: the row operations, and the reciprocals of the pivots."""
    builder, work, scales = matrix.builder, matrix.copy(), matrix.new(matrix.rows, 1)
    for pivot in each(builder, work.rows, work.rows <= _LARGEST_UNROLLED):
        scale = builder.fdiv(DOUBLE(1.0), work.get(pivot, pivot))
        line = _line(work, pivot, "==", pivot, 1.0)
        scaled = _scaled(builder, line, scale)
        for row in each_from(builder, plus(builder, pivot, 1), work.rows):
            _subtract(work, row, _line(work, row, "==", pivot, 0.0), work.get(row, pivot), scaled)
        _write(work, pivot, _line(work, pivot, ">", pivot, 0.0, line))
        scales.set(pivot, 0, scale)
    return work, scales


def invert(matrix: Matrix) -> Matrix:
    """Gauss-Jordan elimination of [A | I], with the largest pivot of each column."""
    builder, size = matrix.builder, matrix.rows
    pair = left, right = matrix.copy(), matrix.new(size, size).fill(1.0)
    tiny = size <= 4

    def line(half: Matrix, row: Any) -> list[Any]:
        return [half.get(row, *piece) for piece in half.pieces]

    for pivot in each(builder, size, tiny):
        for row in each(builder, size, tiny):
            sizes = (left.magnitude(left.get(index, pivot)) for index in (row, pivot))
            better = builder.fcmp_ordered(">", *sizes)
            swap = builder.and_(better, builder.icmp_signed(">", as_index(row), as_index(pivot)))
            with nullcontext() if tiny else builder.if_then(swap):
                for half in pair:
                    both = list(zip(line(half, pivot), line(half, row), strict=True))
                    _write(half, pivot, [builder.select(swap, b, a) for a, b in both])
                    _write(half, row, [builder.select(swap, a, b) for a, b in both])
        scale = builder.fdiv(DOUBLE(1.0), left.get(pivot, pivot))
        scaled = [_scaled(builder, line(half, pivot), scale) for half in pair]
        for row in each(builder, size, tiny):
            factor = left.get(row, pivot)
            for half, values in zip(pair, scaled, strict=True):
                _subtract(half, row, line(half, row), factor, values)
        for half, values in zip(pair, scaled, strict=True):
            _write(half, pivot, values)
    return right


def _subtract(matrix: Matrix, row: Any, line: list[Any], factor: Any, other: list[Any]) -> None:
    """Row `row` ← line − factor other"""
    builder = matrix.builder
    for (col, width), own, piece in zip(matrix.pieces, line, other, strict=True):
        term = builder.fmul(spread(builder, factor, width), piece, flags=FUSED)
        matrix.set(row, col, builder.fsub(own, term, flags=FUSED))
