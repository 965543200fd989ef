"""Teaches Numba blocks, records and operations."""

from __future__ import annotations

import hashlib
import inspect
import math
from collections.abc import Callable
from functools import cache
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_cast,
    lower_getattr,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    type_callable,
)
from numba.np.numpy_support import as_dtype

from .blocks import OPERATORS
from .emitting import ADDRESS, DOUBLE, INDEX, call_maths
from .kinds import Operation, Record, Shape, Table
from .matrix import Matrix
from .tables import field_address


class _OurType(types.Type):
    def __init__(self, kind: Any) -> None:
        self.kind = kind
        digest = hashlib.sha256(repr(kind).encode()).hexdigest()[:8]
        super().__init__(f"{type(kind).__name__}{getattr(kind, 'size', '')}#{digest}")


class _BlockType(_OurType):
    def can_convert_to(self, context: Any, other: Any) -> Any:
        """A block may forget where its zeros are, as when it is assigned to a field."""
        return Conversion.safe if other == _type_of(Shape(*self.kind.size)) else None


class _RowType(_OurType):
    pass


@register_model(_BlockType)
@register_model(_RowType)
class _Address(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _OurType) -> None:
        pointer = DOUBLE.as_pointer() if isinstance(kind, _BlockType) else ADDRESS
        super().__init__(manager, kind, pointer)


@cache
def _kind_of(numba_type: Any) -> Any:
    if isinstance(numba_type, _OurType):
        return numba_type.kind
    if isinstance(numba_type, types.BaseTuple):
        return tuple(_kind_of(part) for part in numba_type)
    if isinstance(numba_type, types.Array):
        return Table(as_dtype(numba_type.dtype))
    if isinstance(numba_type, types.IntegerLiteral):
        return numba_type.literal_value
    return {types.float64: float, types.int64: int}.get(numba_type)


@cache
def _type_of(kind: Any) -> Any:
    if isinstance(kind, tuple):
        return types.Tuple([_type_of(part) for part in kind])
    if isinstance(kind, (Shape, Record)):
        return _BlockType(kind) if isinstance(kind, Shape) else _RowType(kind)
    return {float: types.float64, int: types.int64, None: types.none}[kind]


def _unpacked(context: Any, builder: Any, numba_type: Any, value: Any) -> Any:
    if isinstance(numba_type, _BlockType):
        return Matrix(builder, numba_type.kind, value)
    if isinstance(numba_type, types.BaseTuple):
        parts = zip(numba_type, cgutils.unpack_tuple(builder, value), strict=True)
        return tuple(_unpacked(context, builder, *part) for part in parts)
    if isinstance(numba_type, types.Array):
        array = context.make_array(numba_type)(context, builder, value)
        return builder.bitcast(array.data, ADDRESS)
    return value


def _packed(context: Any, builder: Any, numba_type: Any, value: Any) -> Any:
    if isinstance(value, (tuple, list)):
        return context.make_tuple(builder, numba_type, [part.data for part in value])
    if isinstance(value, Matrix):
        return value.data
    return context.get_dummy_value() if value is None else value


@cache
def _recipe(operation: Operation, arguments: tuple[Any, ...]) -> Any:
    return operation.describe(*(_kind_of(argument) for argument in arguments))


def _generator(operation: Operation) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(signature.args, values, strict=True)
        arguments = [_unpacked(context, builder, *pair) for pair in pairs]
        result = _recipe(operation, signature.args)[1](builder, *arguments)
        return _packed(context, builder, signature.return_type, result)

    return generate


def as_intrinsic(resolve: Callable[..., Any], like: Callable[..., Any], literal: bool) -> Any:
    """`resolve(context, *types)` as a function that takes as many arguments as `like`."""
    names = ("_context", *inspect.signature(like).parameters)
    positional = inspect.Parameter.POSITIONAL_OR_KEYWORD
    resolve.__signature__ = inspect.Signature([inspect.Parameter(n, positional) for n in names])  # type: ignore[attr-defined]
    resolve.__name__ = like.__name__
    return intrinsic(prefer_literal=literal)(resolve)


@cache
def for_numba(operation: Operation) -> Any:
    def resolve(_: Any, *arguments: Any) -> Any:
        recipe = _recipe(operation, arguments)
        return recipe and (_type_of(recipe[0])(*arguments), _generator(operation))

    return as_intrinsic(resolve, operation.describe, literal=True)


def _define_operator(symbol: Any, operation: Operation) -> None:
    def result_type(*arguments: Any) -> Any:
        recipe = isinstance(arguments[-1], _BlockType) and _recipe(operation, arguments)
        return _type_of(recipe[0]) if recipe else None

    if len(inspect.signature(operation.describe).parameters) == 1:
        type_callable(symbol)(lambda _: lambda a: result_type(a))
        lower_builtin(symbol, _BlockType)(_generator(operation))
    else:
        type_callable(symbol)(lambda _: lambda a, b: result_type(a, b))
        for first in (_BlockType, types.Float):
            lower_builtin(symbol, first, _BlockType)(_generator(operation))


for _symbol, _operation in OPERATORS.items():
    _define_operator(_symbol, _operation)


@infer_getattr
class _BlockAttributes(AttributeTemplate):
    key = _BlockType

    def resolve_T(self, block: _BlockType) -> Any:
        return _type_of(block.kind.transposed())


@lower_getattr(_BlockType, "T")
def _transpose(context: Any, builder: Any, block: _BlockType, address: Any) -> Any:
    return address


@lower_cast(_BlockType, _BlockType)
def _as_dense(context: Any, builder: Any, block: _BlockType, _: Any, address: Any) -> Any:
    return Matrix(builder, block.kind, address).by_rows().data


@infer_getattr
class _RowFields(AttributeTemplate):
    key = _RowType

    def generic_resolve(self, row: _RowType, name: str) -> Any:
        return _type_of(row.kind.field(name)) if name in row.kind.dtype.fields else None


def _field(builder: Any, record: Record, start: Any, name: str) -> Any:
    """A field's storage: a `Matrix`, or the address of a scalar."""
    kind = record.field(name)
    address = field_address(builder, record, start, name)
    if isinstance(kind, Shape):
        return Matrix(builder, kind, address)
    return builder.bitcast(address, (DOUBLE if kind is float else INDEX).as_pointer())


@lower_getattr_generic(_RowType)
def _read_field(context: Any, builder: Any, row: _RowType, start: Any, name: str) -> Any:
    field = _field(builder, row.kind, start, name)
    return field.data if isinstance(field, Matrix) else builder.load(field)


@lower_setattr_generic(_RowType)
def _write_field(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    (row, given), (start, value) = signature.args, values
    field = _field(builder, row.kind, start, name)
    value = context.cast(builder, value, given, _type_of(row.kind.field(name)))
    if isinstance(field, Matrix):
        field.paste(Matrix(builder, field.shape, value))
    else:
        builder.store(value, field)


@type_callable(math.remainder)
def _type_remainder(_: Any) -> Callable[..., Any]:
    return lambda x, y: types.float64


@lower_builtin(math.remainder, types.float64, types.float64)
def _lower_remainder(_: Any, builder: Any, __: Any, values: Any) -> Any:
    """Numba lacks it."""
    return call_maths("remainder", builder, *values)
