"""Moves blocks between compiled code and NumPy arrays. Indices are not checked."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir

from .emitting import ADDRESS, DOUBLE, INDEX, WORD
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


def known_fields(entries: Callable[[], dict[str, np.ndarray]]) -> Operation:
    """An operation that gives some fields of a record, as blocks whose constants are known.

    `entries` has the fields' constants, with NaN for each entry that varies.
    """

    def fields(record: Record) -> Recipe:
        known = entries()

        def block(builder: Any, start: Any, name: str) -> Matrix:
            address = field_address(builder, record, start, name)
            field = Matrix(builder, Shape.of(known[name] != 0), address)
            if len(field.pieces) < field.cols or not field.small:
                return field
            copy = field.copy()  # It stays in registers, where LLVM drops each factor of 1.
            for row, col in np.argwhere(~np.isnan(known[name])).tolist():
                copy.set(row, col, DOUBLE(float(known[name][row, col])))
            return copy

        shapes = tuple(Shape.of(values != 0) for values in known.values())
        return shapes, lambda builder, start: [block(builder, start, name) for name in known]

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
