"""Gives blocks their operators. They are emitted in place, so a result outlives no call."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from numba import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, lower_builtin, lower_getattr, type_callable

from .blocks import BlockType
from .matrix import FUSED, Matrix


def _define(
    symbols: list[Any], operands: tuple[Any, ...], typer: Callable[..., Any], emit: Any
) -> None:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        arguments = (
            Matrix(builder, *kind.shape, value)
            if isinstance(kind, BlockType)
            else context.cast(builder, value, kind, types.float64)
            for kind, value in zip(signature.args, values, strict=True)
        )
        return emit(builder, *arguments).data

    for symbol in symbols:
        type_callable(symbol)(lambda _: typer)
        lower_builtin(symbol, *operands)(generate)


def _same_size(a: Any, b: Any) -> Any:
    return a if isinstance(a, BlockType) and a == b else None


def _product_size(a: Any, b: Any) -> Any:
    fits = isinstance(a, BlockType) and isinstance(b, BlockType) and a.cols == b.rows
    return BlockType(a.rows, b.cols) if fits else None


def _scaled_size(factor: Any, a: Any) -> Any:
    return a if isinstance(factor, types.Float) and isinstance(a, BlockType) else None


_PAIR = (BlockType, BlockType)
_define(
    [operator.add, operator.iadd],
    _PAIR,
    _same_size,
    lambda builder, a, b: a.map(lambda x, y: builder.fadd(x, y, flags=FUSED), b),
)
_define(
    [operator.sub, operator.isub],
    _PAIR,
    _same_size,
    lambda builder, a, b: a.map(lambda x, y: builder.fsub(x, y, flags=FUSED), b),
)
_define([operator.matmul], _PAIR, _product_size, lambda _, a, b: a.times(b))
_define(
    [operator.mul],
    (types.Float, BlockType),
    _scaled_size,
    lambda builder, factor, a: a.map(lambda x: builder.fmul(a.spread(factor), x, flags=FUSED)),
)
_define(
    [operator.neg],
    (BlockType,),
    lambda a: _same_size(a, a),
    lambda builder, a: a.map(builder.fneg),
)


@infer_getattr
class _BlockAttributes(AttributeTemplate):
    key = BlockType

    def resolve_T(self, a: BlockType) -> BlockType:
        return BlockType(a.cols, a.rows)


@lower_getattr(BlockType, "T")
def _transpose(_: Any, builder: Any, a: BlockType, value: Any) -> Any:
    return Matrix(builder, *a.shape, value).transposed().data
