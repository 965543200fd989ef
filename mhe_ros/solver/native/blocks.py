"""Blocks: small matrices for compiled code, with `+`, `-`, `*`, `@` and `.T` and no heap.

A block's size is part of its type, so a mismatch fails at compile time. A block lives on the
stack of the function that made it: never return one, and never carry one from one turn of a
loop to the next. Keep such values in a table (see `tables`).
"""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any

from numba import types
from numba.extending import intrinsic, models, register_model

from .matrix import DOUBLE, FUSED, Matrix

Block = Any  # For annotations: blocks exist only inside compiled functions.
Recipe = tuple[Any, Callable[..., Any]]


class BlockType(types.Type):
    def __init__(self, rows: int, cols: int) -> None:
        self.rows, self.cols, self.shape = rows, cols, (rows, cols)
        super().__init__(f"Block({rows}x{cols})")


@register_model(BlockType)
class _BlockModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: BlockType) -> None:
        super().__init__(manager, kind, DOUBLE.as_pointer())


def operation(describe: Callable[..., Recipe | None]) -> Any:
    """Makes a compiled operation from `describe(*argument types) -> (result type, emit)`.

    `emit(builder, *arguments)` gets and gives blocks as `Matrix`.
    """

    def resolve(_: Any, *kinds: Any) -> Any:
        recipe = describe(*kinds)
        if recipe is None:
            return None
        result_type, emit = recipe

        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            arguments = (
                Matrix(builder, *kind.shape, value) if isinstance(kind, BlockType) else value
                for kind, value in zip(kinds, values, strict=True)
            )
            result = emit(builder, *arguments)
            if isinstance(result, (tuple, list)):
                return context.make_tuple(builder, result_type, [part.data for part in result])
            if isinstance(result, Matrix):
                return result.data
            return context.get_dummy_value() if result is None else result

        return result_type(*kinds), generate

    # Numba reads the number of arguments from the signature.
    names = ("context", *inspect.signature(describe).parameters)
    positional = inspect.Parameter.POSITIONAL_OR_KEYWORD
    resolve.__signature__ = inspect.Signature([inspect.Parameter(n, positional) for n in names])  # type: ignore[attr-defined]
    resolve.__name__ = describe.__name__
    return intrinsic(prefer_literal=True)(resolve)


def block_tuple(*shapes: tuple[int, int]) -> Any:
    return types.Tuple([BlockType(*shape) for shape in shapes])


@operation
def zeros(rows: Any, cols: Any) -> Recipe:
    shape = rows.literal_value, cols.literal_value
    return BlockType(*shape), lambda builder, *_: Matrix(builder, *shape).fill()


@operation
def identity(size: Any) -> Recipe:
    shape = size.literal_value, size.literal_value
    return BlockType(*shape), lambda builder, _: Matrix(builder, *shape).fill(1.0)


@operation
def diagonal(a: BlockType) -> Recipe:
    """The diagonal matrix with a's diagonal or, if a is a column, with a's entries."""

    def emit(builder: Any, a: Matrix) -> Matrix:
        result = Matrix(builder, a.rows, a.rows).fill()
        for index in range(a.rows):
            result.set(index, index, a.get(index, min(index, a.cols - 1)))
        return result

    return BlockType(a.rows, a.rows), emit


@operation
def inverse(a: BlockType) -> Recipe:
    return a, lambda _, a: a.inverse(pivoting=True)


@operation
def symmetric_inverse(a: BlockType) -> Recipe:
    """Without pivoting, which a definite matrix does not need however it is scaled."""
    return a, lambda _, a: a.inverse(pivoting=False)


@operation
def largest(a: BlockType) -> Recipe:
    """The largest magnitude of an entry; NaN if there is one."""

    def emit(builder: Any, a: Matrix) -> Any:
        def larger(best: Any, entry: Any) -> Any:
            size = a.magnitude(entry)
            wins = builder.fcmp_ordered(">", size, best)
            lost = builder.fcmp_unordered("uno", size, size)
            return builder.select(builder.or_(wins, lost), size, best)

        return a.reduce(larger)

    return types.float64, emit


def _sum_of_products(absolute: bool) -> Recipe:
    def emit(builder: Any, a: Matrix, b: Matrix) -> Any:
        def add(total: Any, left: Any, right: Any) -> Any:
            term = builder.fmul(left, right, flags=FUSED)
            return builder.fadd(total, a.magnitude(term) if absolute else term, flags=FUSED)

        return a.reduce(add, b)

    return types.float64, emit


@operation
def dot(a: BlockType, b: BlockType) -> Recipe | None:
    return _sum_of_products(absolute=False) if a == b else None


@operation
def absolute_dot(a: BlockType, b: BlockType) -> Recipe | None:
    return _sum_of_products(absolute=True) if a == b else None


@operation
def add_product(total: BlockType, a: BlockType, b: BlockType) -> Recipe | None:
    """total += a @ b, in place. This is how a sum may be carried through a loop."""

    def emit(_: Any, total: Matrix, a: Matrix, b: Matrix) -> None:
        total.set_product(a, b, add=True)

    return (types.none, emit) if total.shape == (a.rows, b.cols) and a.cols == b.rows else None


@operation
def stack(a: BlockType, b: BlockType) -> Recipe | None:
    """[a; b]"""
    shape = a.rows + b.rows, a.cols

    def emit(builder: Any, a: Matrix, b: Matrix) -> Matrix:
        return Matrix(builder, *shape).paste(a).paste(b, a.rows)

    return (BlockType(*shape), emit) if a.cols == b.cols else None


@operation
def join(a: BlockType, b: BlockType) -> Recipe | None:
    """[a, b]"""
    shape = a.rows, a.cols + b.cols

    def emit(builder: Any, a: Matrix, b: Matrix) -> Matrix:
        return Matrix(builder, *shape).paste(a).paste(b, 0, a.cols)

    return (BlockType(*shape), emit) if a.rows == b.rows else None


@operation
def left_columns(a: BlockType, count: Any) -> Recipe:
    shape = a.rows, count.literal_value
    return BlockType(*shape), lambda _, a, __: a.cut(0, 0, *shape)


@operation
def bordered(a: BlockType, b: BlockType, c: BlockType) -> Recipe | None:
    """[a, b; bᵀ, c]"""
    n, size = a.rows, a.rows + c.rows

    def emit(builder: Any, a: Matrix, b: Matrix, c: Matrix) -> Matrix:
        upper = Matrix(builder, size, size).paste(a).paste(b, 0, n)
        return upper.paste(b.transposed(), n).paste(c, n, n)

    return (BlockType(size, size), emit) if b.shape == (n, c.rows) else None


@operation
def unbordered(whole: BlockType, count: Any) -> Recipe:
    """The a, b and c of `bordered`, where a has `count` rows."""
    n, m = count.literal_value, whole.rows - count.literal_value

    def emit(_: Any, whole: Matrix, __: Any) -> tuple[Matrix, ...]:
        return whole.cut(0, 0, n, n), whole.cut(0, n, n, m), whole.cut(n, n, m, m)

    return block_tuple((n, n), (n, m), (m, m)), emit
