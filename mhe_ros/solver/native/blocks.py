"""Blocks: small matrices for compiled code, with `+`, `-`, `*`, `@` and `.T` and no heap.

A block's size is part of its type, so a mismatch fails at compile time. A block lives on the
stack of the function that made it: never return one, and never assign one anew in a loop. Keep
such values in a table (see `tables`), or use `add_product`.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from .emitting import ALGEBRA, DOUBLE, FUSED, INDEX, assembled, each, plus, spread, times, width_of
from .inverses import factor_inverse, invert, invert_definite
from .kinds import Batch, Operation, Recipe, Shape
from .matrix import Matrix
from .products import multiply

Block = Any  # For annotations: blocks exist only inside compiled functions.


def _entry_by_entry(combine: Callable[..., Any]) -> Operation:
    def describe(a: Shape, b: Any) -> Recipe | None:
        def emit(builder: Any, a: Matrix, b: Matrix) -> Matrix:
            return a.map(lambda x, y: combine(builder, x, y), b)

        fits = isinstance(a, Shape) and isinstance(b, Shape) and a.size == b.size
        return (Shape.of(a.pattern | b.pattern), emit) if fits else None

    return Operation(describe)


@Operation
def _product(a: Any, b: Any) -> Recipe | None:
    if not (isinstance(a, Shape) and isinstance(b, Shape) and a.cols == b.rows):
        return None
    return Shape.of(a.pattern @ b.pattern), lambda _, a, b: multiply(a.new(a.rows, b.cols), a, b)


@Operation
def _scaled(factor: Any, a: Any) -> Recipe | None:
    def emit(builder: Any, factor: Any, a: Matrix) -> Matrix:
        return a.map(lambda x: builder.fmul(spread(builder, factor, width_of(x)), x, flags=FUSED))

    return (Shape.of(a.pattern), emit) if factor is float and isinstance(a, Shape) else None


@Operation
def _negated(a: Any) -> Recipe | None:
    if not isinstance(a, Shape):
        return None
    return Shape.of(a.pattern), lambda builder, a: a.map(builder.fneg)


_sum = _entry_by_entry(lambda builder, x, y: builder.fadd(x, y, flags=ALGEBRA))
_difference = _entry_by_entry(lambda builder, x, y: builder.fsub(x, y, flags=ALGEBRA))
OPERATORS = {
    operator.add: _sum,
    operator.iadd: _sum,
    operator.sub: _difference,
    operator.isub: _difference,
    operator.matmul: _product,
    operator.mul: _scaled,
    operator.neg: _negated,
}


@Operation
def zeros(rows: int, cols: int) -> Recipe:
    shape = Shape.of(np.zeros((rows, cols)))
    return shape, lambda builder, *_: Matrix(builder, shape).fill()


@Operation
def blank(rows: int, cols: int) -> Recipe:
    """Zeros that may be changed in place."""
    shape = Shape(rows, cols)
    return shape, lambda builder, *_: Matrix(builder, shape).fill()


@Operation
def identity(size: int) -> Recipe:
    shape = Shape.of(np.eye(size))
    return shape, lambda builder, _: Matrix(builder, shape).fill(1.0)


@Operation
def diagonal(a: Shape) -> Recipe:
    """The diagonal matrix with a's diagonal or, if a is a column, with a's entries."""

    def emit(builder: Any, a: Matrix) -> Matrix:
        result = a.new(a.rows, a.rows).fill()
        for index in each(builder, a.rows, result.small):
            result.set(index, index, a.get(index, index if a.cols > 1 else 0))
        return result

    return Shape.of(np.eye(a.rows)), emit


@Operation
def entry(a: Shape, row: Any, col: Any) -> Recipe:
    """a[row, col]; the indices are not checked."""
    return float, lambda _, a, row, col: a.get(row, col)


@Operation
def set_entry(a: Shape, row: Any, col: Any, value: Any) -> Recipe | None:
    """a[row, col] = value, in place."""
    fits = a == Shape(*a.size) and value is float
    return (None, lambda _, a, row, col, value: a.set(row, col, value)) if fits else None


@Operation
def set_row(a: Shape, row: Any, column: Shape) -> Recipe | None:
    """a[row] = column, in place."""

    def emit(_: Any, a: Matrix, row: Any, column: Matrix) -> None:
        a.paste(column.transposed(), row)

    return (None, emit) if a == Shape(a.rows, column.rows) and column.cols == 1 else None


@Operation
def pick(batch: Batch, lane: Any) -> Recipe:
    """One block of a batch."""
    pattern, places = batch.lane.pattern.ravel(), batch.places().ravel().tolist()

    def emit(builder: Any, source: Matrix, lane: Any) -> Matrix:
        result = Matrix(builder, batch.lane)
        if pattern.all() and not result.small:  # Written out, a large one takes long to compile.
            for row, col, width in result.each_piece():
                first = plus(builder, times(builder, row, result.cols), col)
                values = [source.get(plus(builder, first, k), lane) for k in range(width)]
                result.set(row, col, assembled(builder, values))
            return result
        for row, col, width in result.fill().each_piece(unrolled=True):
            own = range(row * result.cols + col, row * result.cols + col + width)
            if pattern[own].any():
                values = [source.get(places[k], lane) if pattern[k] else DOUBLE(0.0) for k in own]
                result.set(row, col, assembled(builder, values))
        return result

    return batch.lane, emit


@Operation
def inverse(a: Shape) -> Recipe:
    return Shape(*a.size), lambda _, a: invert(a)


@Operation
def symmetric_inverse(a: Shape) -> Recipe:
    """Without pivoting, which a definite matrix does not need however it is scaled."""
    return Shape(*a.size), lambda _, a: invert_definite(a)


@Operation
def inverse_factors(a: Shape) -> Recipe:
    """U and d, where a⁻¹ = Uᵀ diagonal(d) U for a symmetric a. U is a lower triangle.

    Applied one by one, they keep digits that the inverse of a stiff matrix loses.
    """
    return (Shape.of(np.tri(a.rows)), Shape(a.rows, 1)), lambda _, a: factor_inverse(a)


@Operation
def scale_rows(factors: Shape, a: Shape) -> Recipe | None:
    """diagonal(factors) @ a"""

    def emit(builder: Any, factors: Matrix, a: Matrix) -> Matrix:
        if a.cols == 1:
            return a.map(builder.fmul, factors)
        result, a = a.new(a.rows, a.cols), a.by_rows()
        for row, col, width in result.each_piece():
            factor = spread(builder, factors.get(row, 0), width)
            result.set(row, col, builder.fmul(factor, a.get(row, col, width)))
        return result

    return (Shape.of(a.pattern), emit) if factors.size == (a.rows, 1) else None


@Operation
def largest(a: Shape) -> Recipe:
    """The largest magnitude of an entry; NaN if there is one."""

    def emit(builder: Any, a: Matrix) -> Any:
        def larger(best: Any, entry: Any) -> Any:
            """Magnitudes are in the order of their bits, with NaN last."""
            size, whole = a.magnitude(entry), spread(builder, INDEX(0), width_of(entry)).type
            bits = (builder.bitcast(value, whole) for value in (size, best))
            return builder.select(builder.icmp_signed(">", *bits), size, best)

        if a.rows == 1 or len(a.pieces) == a.cols:
            return a.reduce(larger)
        columns, source = a.new(1, a.cols).fill(), a.by_rows()
        for row, col, width in source.each_piece():
            columns.set(0, col, larger(columns.get(0, col, width), source.get(row, col, width)))
        return columns.reduce(larger)

    return float, emit


def _sum_of_products(absolute: bool) -> Recipe:
    def emit(builder: Any, a: Matrix, b: Matrix) -> Any:
        def add(total: Any, left: Any, right: Any) -> Any:
            term = builder.fmul(left, right, flags=FUSED)
            return builder.fadd(total, a.magnitude(term) if absolute else term, flags=ALGEBRA)

        return a.reduce(add, b)

    return float, emit


@Operation
def dot(a: Shape, b: Shape) -> Recipe | None:
    return _sum_of_products(absolute=False) if a.size == b.size else None


@Operation
def absolute_dot(a: Shape, b: Shape) -> Recipe | None:
    return _sum_of_products(absolute=True) if a.size == b.size else None


@Operation
def add_product(total: Shape, a: Shape, b: Shape) -> Recipe | None:
    """total += a @ b, in place: for a field of a record, or a `blank`."""

    def emit(_: Any, total: Matrix, a: Matrix, b: Matrix) -> None:
        multiply(total, a, b, add=True)

    return (None, emit) if total == Shape(a.rows, b.cols) and a.cols == b.rows else None


@Operation
def stack(a: Shape, b: Shape) -> Recipe | None:
    """[a; b]"""

    def emit(_: Any, a: Matrix, b: Matrix) -> Matrix:
        return a.new(a.rows + b.rows, a.cols).paste(a).paste(b, a.rows)

    return (Shape.of(np.vstack([a.pattern, b.pattern])), emit) if a.cols == b.cols else None


@Operation
def join(a: Shape, b: Shape) -> Recipe | None:
    """[a, b]"""

    def emit(_: Any, a: Matrix, b: Matrix) -> Matrix:
        return a.new(a.rows, a.cols + b.cols).paste(a).paste(b, 0, a.cols)

    return (Shape.of(np.hstack([a.pattern, b.pattern])), emit) if a.rows == b.rows else None


@Operation
def widened(a: Shape, cols: int) -> Recipe:
    """[a, 0], with so many columns."""
    shape = Shape.of(np.pad(a.pattern, ((0, 0), (0, cols - a.cols))))
    return shape, lambda builder, a, _: Matrix(builder, shape).fill().paste(a)


@Operation
def left_columns(a: Shape, count: int) -> Recipe:
    return Shape.of(a.pattern[:, :count]), lambda _, a, __: a.cut(0, 0, a.rows, count)


@Operation
def bordered(a: Shape, b: Shape, c: Shape) -> Recipe | None:
    """[a, b; bᵀ, c]"""
    n, size = a.rows, a.rows + c.rows

    def emit(_: Any, a: Matrix, b: Matrix, c: Matrix) -> Matrix:
        upper = a.new(size, size).paste(a).paste(b, 0, n)
        return upper.paste(b.transposed(), n).paste(c, n, n)

    return (Shape(size, size), emit) if b.size == (n, c.rows) else None


@Operation
def unbordered(whole: Shape, n: int) -> Recipe:
    """The a, b and c of `bordered`, where a has n rows."""
    m = whole.rows - n

    def emit(_: Any, whole: Matrix, __: Any) -> tuple[Matrix, ...]:
        return whole.cut(0, 0, n, n), whole.cut(0, n, n, m), whole.cut(n, n, m, m)

    return (Shape(n, n), Shape(n, m), Shape(m, m)), emit
