"""Moves blocks between compiled code and NumPy arrays. Indices are not checked."""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)

from .blocks import BlockType
from .matrix import Matrix

_CACHE_LINE = 64  # bytes
Row = Any  # For annotations: one record of a structured array, whose array fields are blocks.


class _RowType(types.Type):
    def __init__(self, record: Any) -> None:
        self.record = record
        super().__init__(f"Row({record})")

    @property
    def mangling_args(self) -> tuple[str, tuple[int]]:
        return "Row", (self.record.size,)

    def field_type(self, name: str) -> Any:
        kind = self.record.typeof(name)
        return BlockType(*(*kind.shape, 1)[:2]) if isinstance(kind, types.NestedArray) else kind


@register_model(_RowType)
class _RowModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _RowType) -> None:
        super().__init__(manager, kind, ir.IntType(8).as_pointer())


@infer_getattr
class _RowFields(AttributeTemplate):
    key = _RowType

    def generic_resolve(self, row: _RowType, name: str) -> Any:
        return row.field_type(name) if name in row.record.fields else None


def _field(context: Any, builder: Any, row: _RowType, start: Any, name: str) -> Any:
    """A field's storage: a `Matrix`, or the address of a scalar."""
    kind = row.field_type(name)
    address = builder.gep(start, [ir.IntType(64)(row.record.offset(name))], inbounds=True)
    if isinstance(kind, BlockType):
        return Matrix(builder, *kind.shape, address)
    return builder.bitcast(address, context.get_data_type(kind).as_pointer())


@lower_getattr_generic(_RowType)
def _read_field(context: Any, builder: Any, row: _RowType, start: Any, name: str) -> Any:
    field = _field(context, builder, row, start, name)
    return field.copy().data if isinstance(field, Matrix) else builder.load(field)


@lower_setattr_generic(_RowType)
def _write_field(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    (row, kind), (start, value) = signature.args, values
    field = _field(context, builder, row, start, name)
    value = context.cast(builder, value, kind, row.field_type(name))
    if isinstance(field, Matrix):
        field.paste(Matrix(builder, field.rows, field.cols, value))
    else:
        builder.store(value, field)


def _row_address(context: Any, builder: Any, signature: Any, values: Any, stride: int) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    index = context.cast(builder, values[1], signature.args[1], types.int64)
    start = builder.bitcast(array.data, ir.IntType(8).as_pointer())
    return builder.gep(start, [builder.mul(index, index.type(stride))], inbounds=True)


@intrinsic
def at(_: Any, table: Any, index: Any) -> Any:
    """Record `index` of a structured array."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _row_address(context, builder, signature, values, table.dtype.size)

    return _RowType(table.dtype)(table, index), generate


@intrinsic
def prefetch(_: Any, table: Any, index: Any) -> Any:
    """Has the processor fetch record `index` into its cache. Any index is harmless."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, values[0])
        word, size = ir.IntType(32), table.dtype.size
        start = builder.bitcast(array.data, ir.IntType(8).as_pointer())
        start = builder.gep(start, [builder.mul(values[1], values[1].type(size))])
        kind = ir.FunctionType(ir.VoidType(), [start.type, word, word, word])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [start.type], kind)
        for offset in range(0, size, _CACHE_LINE):  # to be read, kept near, and data
            builder.call(hint, [builder.gep(start, [word(offset)]), word(0), word(3), word(1)])
        return context.get_dummy_value()

    return types.none(table, types.int64), generate


@intrinsic(prefer_literal=True)
def load(_: Any, array: Any, index: Any, size: Any) -> Any:
    """Row `index` of a contiguous array that is `size` wide, as a column block."""
    rows = size.literal_value

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _row_address(context, builder, signature, values, 8 * rows)
        return Matrix(builder, rows, 1, address).copy().data

    return BlockType(rows, 1)(array, index, size), generate


@intrinsic
def store(_: Any, array: Any, index: Any, block: BlockType) -> Any:
    """Writes `array[index]`, which must have the block's size."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _row_address(context, builder, signature, values, 8 * block.rows * block.cols)
        Matrix(builder, *block.shape, address).paste(Matrix(builder, *block.shape, values[2]))
        return context.get_dummy_value()

    return types.none(array, index, block), generate
