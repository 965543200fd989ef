"""Moves blocks between compiled code and NumPy arrays. Indices are not checked."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from llvmlite import ir

from .emitting import ADDRESS, INDEX, WORD
from .kinds import Operation, Recipe, Record, Shape, Table
from .matrix import Matrix

_CACHE_LINE = 64  # bytes
Row = Any  # For annotations: one record. Its array fields are blocks, and are not copied when read.


def _row(builder: Any, start: Any, index: Any, stride: int) -> Any:
    return builder.gep(start, [builder.mul(index, INDEX(stride))])


def field_address(builder: Any, record: Record, start: Any, name: str) -> Any:
    return builder.gep(start, [INDEX(record.dtype.fields[name][1])], inbounds=True)  # type: ignore[index]


@Operation
def at(table: Table, index: Any) -> Recipe:
    """Record `index` of a structured array."""
    size = table.dtype.itemsize
    return Record(table.dtype), lambda builder, start, index: _row(builder, start, index, size)


def sparse_fields(shapes: Callable[[], dict[str, Shape]]) -> Operation:
    """An operation that gives some fields of a record, as blocks whose zeros are known."""

    def fields(record: Record) -> Recipe:
        known = shapes()

        def emit(builder: Any, start: Any) -> list[Matrix]:
            return [
                Matrix(builder, known[n], field_address(builder, record, start, n)) for n in known
            ]

        return tuple(known.values()), emit

    return Operation(fields)


@Operation
def prefetch(table: Table, index: Any) -> Recipe:
    """Has the processor fetch record `index` into its cache. Any index is harmless."""

    def emit(builder: Any, start: Any, index: Any) -> None:
        record = _row(builder, start, index, table.dtype.itemsize)
        kind = ir.FunctionType(ir.VoidType(), [ADDRESS, WORD, WORD, WORD])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [ADDRESS], kind)
        for offset in range(0, table.dtype.itemsize, _CACHE_LINE):  # to be read, kept near, data
            builder.call(hint, [builder.gep(record, [WORD(offset)]), WORD(0), WORD(3), WORD(1)])

    return None, emit


@Operation
def load(array: Table, index: Any, size: int) -> Recipe:
    """Row `index` of a contiguous array that is `size` wide, as a column block."""
    shape = Shape(size, 1)

    def emit(builder: Any, start: Any, index: Any, _: Any) -> Matrix:
        return Matrix(builder, shape, _row(builder, start, index, 8 * size)).copy()

    return shape, emit


@Operation
def store(array: Table, index: Any, block: Shape) -> Recipe:
    """Writes `array[index]`, which must have the block's size."""

    def emit(builder: Any, start: Any, index: Any, block: Matrix) -> None:
        address = _row(builder, start, index, 8 * block.rows * block.cols)
        Matrix(builder, Shape(block.rows, block.cols), address).paste(block)

    return None, emit
