"""LLVM code for a matrix whose size the compiler knows. Rows are handled in SIMD pieces."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

from llvmlite import ir

from .emitting import (
    DOUBLE,
    as_index,
    assembled,
    call_maths,
    each,
    plus,
    shuffle,
    spread,
    times,
    variable,
    vector,
    width_of,
)
from .kinds import Shape

WIDEST = 8
_MOST_UNROLLED = 24  # pieces
_TILE = 4


def pieces(cols: int) -> list[tuple[int, int]]:
    """Start and width. A row is always cut alike, so that a load finds the store before it."""
    if cols < _TILE:
        return [(col, 1) for col in range(cols)]
    widths = [WIDEST] * (cols // WIDEST) + [width for width in (4, 2, 1) if cols & width]
    return [(sum(widths[:index]), width) for index, width in enumerate(widths)]


class Matrix:
    """A matrix at `data`, or on the stack."""

    def __init__(self, builder: ir.IRBuilder, shape: Shape, data: Any = None) -> None:
        self.builder, self.shape = builder, shape
        self.rows, self.cols = shape.size
        if data is None:
            data = variable(builder, ir.ArrayType(DOUBLE, max(self.rows * self.cols, 1)))
        self.data = builder.bitcast(data, DOUBLE.as_pointer())
        self.pieces = pieces(self.cols)
        self.small = self.rows * len(self.pieces) <= _MOST_UNROLLED

    def new(self, rows: int, cols: int) -> Matrix:
        return Matrix(self.builder, Shape(rows, cols))

    def _address(self, row: Any, col: Any, kind: ir.Type) -> Any:
        builder = self.builder
        major, minor, stride = (
            (col, row, self.rows) if self.shape.flipped else (row, col, self.cols)
        )
        offset = as_index(plus(builder, times(builder, major, stride), minor))
        return builder.bitcast(builder.gep(self.data, [offset], inbounds=True), kind.as_pointer())

    def get(self, row: Any, col: Any, width: int = 1) -> Any:
        assert width == 1 or not self.shape.flipped
        return self.builder.load(self._address(row, col, vector(width)), align=8)

    def set(self, row: Any, col: Any, value: Any) -> None:
        self.builder.store(value, self._address(row, col, value.type), align=8)

    def each_row(self) -> Iterator[Any]:
        return each(self.builder, self.rows, self.small)

    def each_piece(self, unrolled: bool = False) -> Iterator[tuple[Any, int, int]]:
        """Row, column and width. A column is handled as the row that it is in memory."""
        if self.cols == 1:
            yield from ((row, 0, width) for row, width in pieces(self.rows))
        elif self.cols:
            rows = each(self.builder, self.rows, unrolled or self.small)
            yield from ((row, *piece) for row in rows for piece in self.pieces)

    def transposed(self) -> Matrix:
        """Of the same memory."""
        return Matrix(self.builder, self.shape.transposed(), self.data)

    def by_rows(self) -> Matrix:
        """Itself, or a copy if it is stored column by column."""
        if not self.shape.flipped:
            return self
        builder, source = self.builder, self.transposed()
        result = Matrix(builder, Shape.of(self.shape.pattern))
        rows, cols = (
            size - size % _TILE if min(self.shape.size) >= _TILE else 0 for size in self.shape.size
        )
        for row in each(builder, rows, result.small, _TILE):
            for col in each(builder, cols, result.small, _TILE):
                tile = [source.get(plus(builder, col, k), row, _TILE) for k in range(_TILE)]
                for k, line in enumerate(_transposed_tile(builder, tile)):
                    result.set(plus(builder, row, k), col, line)
        for row in each(builder, rows, result.small):
            for col in range(cols, self.cols):
                result.set(row, col, self.get(row, col))
        for row in each(builder, self.rows - rows, result.small):
            row = plus(builder, row, rows)
            for col in each(builder, self.cols, result.small):
                result.set(row, col, self.get(row, col))
        return result

    def whole_row(self, row: int) -> Any:
        """As one vector. LLVM merges the work that the rows of a tile share."""
        builder, source, top = self.builder, self.transposed(), row - row % _TILE
        if not self.shape.flipped or self.cols != 2 * _TILE or top + _TILE > self.rows:
            return assembled(builder, [self.get(row, col) for col in range(self.cols)])
        cols = [source.get(col, top, _TILE) for col in range(self.cols)]
        tiles = [shuffle(builder, cols[k], cols[k + _TILE], range(len(cols))) for k in range(_TILE)]
        return _transposed_tile(builder, tiles)[row - top]

    def map(self, function: Callable[..., Any], *others: Matrix) -> Matrix:
        result, sources = self.new(self.rows, self.cols), [m.by_rows() for m in (self, *others)]
        for row, col, width in result.each_piece():
            result.set(row, col, function(*(source.get(row, col, width) for source in sources)))
        return result

    def fill(self, diagonal: float = 0.0) -> Matrix:
        for row, col, width in self.each_piece():
            self.set(row, col, spread(self.builder, DOUBLE(0.0), width))
        for index in each(self.builder, min(self.rows, self.cols) if diagonal else 0, self.small):
            self.set(index, index, DOUBLE(diagonal))
        return self

    def paste(self, source: Matrix, top: Any = 0, left: int = 0) -> Matrix:
        source = source.by_rows()
        if source.cols == 1 < self.cols:
            for row in each(self.builder, source.rows, source.small):
                self.set(plus(self.builder, row, top), left, source.get(row, 0))
            return self
        for row, col, width in source.each_piece():
            self.set(plus(self.builder, row, top), left + col, source.get(row, col, width))
        return self

    def cut(self, top: int, left: int, rows: int, cols: int) -> Matrix:
        part, source = self.new(rows, cols), self.by_rows()
        if cols == 1 < self.cols:
            for row in each(self.builder, rows, part.small):
                part.set(row, 0, source.get(plus(self.builder, row, top), left))
            return part
        for row, col, width in part.each_piece():
            part.set(row, col, source.get(plus(self.builder, row, top), left + col, width))
        return part

    def copy(self) -> Matrix:
        return self.cut(0, 0, self.rows, self.cols)

    def magnitude(self, value: Any) -> Any:
        return call_maths("llvm.fabs", self.builder, value)

    def reduce(self, combine: Callable[..., Any], *others: Matrix) -> Any:
        """Folds `combine(total, entry, *entries of others)` over the matrix, from zero."""
        builder, few = self.builder, self.rows * self.cols <= _MOST_UNROLLED
        total = variable(builder, DOUBLE)
        builder.store(DOUBLE(0.0), total)
        for row in each(builder, self.rows, few):
            for col in each(builder, self.cols, few):
                entries = (matrix.get(row, col) for matrix in (self, *others))
                builder.store(combine(builder.load(total), *entries), total)
        return builder.load(total)


def _transposed_tile(builder: ir.IRBuilder, lines: list[Any]) -> list[Any]:
    """Lines that are longer than they are many hold several square tiles side by side."""
    lines, width = list(lines), width_of(lines[0])
    for gap in (2**power for power in range(len(lines).bit_length() - 1)):
        low = [width + k - gap if k & gap else k for k in range(width)]
        high = [width + k if k & gap else k + gap for k in range(width)]
        for k in (k for k in range(len(lines)) if not k & gap):
            a, b = lines[k], lines[k + gap]
            lines[k], lines[k + gap] = shuffle(builder, a, b, low), shuffle(builder, a, b, high)
    return lines
