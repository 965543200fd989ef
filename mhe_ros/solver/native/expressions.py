"""Turns a CasADi function into an operation on blocks.

Its instructions go straight to LLVM: no source text is generated, and thousands of them compile
in a fraction of a second.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import casadi as ca
import numpy as np

from ...errors import MheError
from .emitting import DOUBLE, FUSED, call_maths, like, spread
from .kinds import Batch, Operation, Recipe, Shape
from .matrix import Matrix
from .trigonometry import emit_atan2, emit_sin_cos

LANES = 8  # points that a batch evaluates at once
_INTRINSICS = ("sqrt", "exp", "log", "pow", "fabs", "floor", "ceil", "copysign")
_C_LIBRARY = (
    *("tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
    *("erf", "fmod", "hypot", "log1p", "expm1", "remainder"),
)


def _compare(relation: str) -> Callable[..., Any]:
    return lambda builder, x, y: builder.uitofp(builder.fcmp_ordered(relation, x, y), x.type)


def _if_else_zero(builder: Any, condition: Any, value: Any) -> Any:
    return builder.select(
        builder.fcmp_unordered("!=", condition, like(value, 0)), value, like(value, 0)
    )


def _truth(builder: Any, x: Any) -> Any:
    return _if_else_zero(builder, x, like(x, 1))


_BY_NAME: dict[str, Callable[..., Any]] = {
    **{name: partial(call_maths, f"llvm.{name}") for name in _INTRINSICS},
    **{name: partial(call_maths, name) for name in _C_LIBRARY},
    "constpow": partial(call_maths, "llvm.pow"),
    "fmin": partial(call_maths, "llvm.minnum"),
    "fmax": partial(call_maths, "llvm.maxnum"),
    "atan2": emit_atan2,
    "assign": lambda _, x: x,
    "add": lambda builder, x, y: builder.fadd(x, y, flags=FUSED),
    "sub": lambda builder, x, y: builder.fsub(x, y, flags=FUSED),
    "mul": lambda builder, x, y: builder.fmul(x, y, flags=FUSED),
    "div": lambda builder, x, y: builder.fdiv(x, y),
    "neg": lambda builder, x: builder.fneg(x),
    "sq": lambda builder, x: builder.fmul(x, x, flags=FUSED),
    "twice": lambda builder, x: builder.fadd(x, x),
    "inv": lambda builder, x: builder.fdiv(like(x, 1), x),
    "lt": _compare("<"),
    "le": _compare("<="),
    "eq": _compare("=="),
    "ne": lambda builder, x, y: builder.uitofp(builder.fcmp_unordered("!=", x, y), x.type),
    "not": lambda builder, x: _compare("==")(builder, x, like(x, 0)),
    "and": lambda builder, x, y: _if_else_zero(builder, x, _truth(builder, y)),
    "or": lambda builder, x, y: _truth(
        builder, builder.fadd(*(_truth(builder, v) for v in (x, y)))
    ),
    "sign": lambda builder, x: builder.fsub(*(_compare(r)(builder, x, like(x, 0)) for r in "><")),
    "if_else_zero": _if_else_zero,
}
_EMITTERS = {getattr(ca, f"OP_{name.upper()}"): emit for name, emit in _BY_NAME.items()}


def shape_of(sparsity: ca.Sparsity) -> Shape:
    pattern = np.zeros(sparsity.shape, bool)
    pattern[tuple(sparsity.get_triplet())] = True
    return Shape.of(pattern)


def _results(
    builder: Any, function: ca.Function, inputs: tuple[Matrix, ...], width: int
) -> Iterator[tuple[int, int, int, Any]]:
    """Output, row, column and value. An input has one column, or one for each lane."""
    entries = [function.sparsity_out(i).get_triplet() for i in range(function.n_out())]
    registers: dict[int, Any] = {}
    sines: dict[Any, tuple[Any, Any]] = {}
    for index in range(function.n_instructions()):
        code = function.instruction_id(index)
        sources, targets = function.instruction_input(index), function.instruction_output(index)
        if code == ca.OP_OUTPUT:
            output, entry = targets
            rows, cols = entries[output]
            yield output, rows[entry], cols[entry], registers[sources[0]]
        elif code == ca.OP_INPUT:
            block = inputs[sources[0]]
            registers[targets[0]] = spread(
                builder, block.whole_row(sources[1]), width // block.cols
            )
        elif code == ca.OP_CONST:
            number = DOUBLE(function.instruction_constant(index))
            registers[targets[0]] = spread(builder, number, width)
        elif code in (ca.OP_SIN, ca.OP_COS):
            angle = registers[sources[0]]
            if angle not in sines:
                sines[angle] = emit_sin_cos(builder, angle)
            registers[targets[0]] = sines[angle][code == ca.OP_COS]
        else:
            registers[targets[0]] = _EMITTERS[code](builder, *(registers[s] for s in sources))


def check_supported(function: ca.Function) -> None:
    used = {function.instruction_id(index) for index in range(function.n_instructions())}
    for code in used - {ca.OP_INPUT, ca.OP_OUTPUT, ca.OP_CONST, ca.OP_SIN, ca.OP_COS, *_EMITTERS}:
        name = next(n for n in dir(ca) if n.startswith("OP_") and getattr(ca, n) == code)
        raise MheError(
            f"the model uses CasADi's {name}, which cannot be compiled; "
            "write it with elementary operations"
        )


def as_operation(build: Callable[[], ca.Function]) -> Operation:
    """An operation that takes a tuple of column blocks and gives a tuple of blocks.

    If some of them have `LANES` columns, it gives batches, with a lane for each column.
    `build` runs only if something has to be compiled.
    """
    built = cache(build)

    def evaluate(inputs: tuple[Shape, ...]) -> Recipe:
        function = built()
        shapes = tuple(shape_of(function.sparsity_out(i)) for i in range(function.n_out()))

        def emit_one(builder: Any, inputs: tuple[Matrix, ...]) -> list[Matrix]:
            outputs = [Matrix(builder, shape).fill() for shape in shapes]
            for output, row, col, value in _results(builder, function, inputs, 1):
                outputs[output].set(row, col, value)
            return outputs

        def emit_batch(builder: Any, inputs: tuple[Matrix, ...]) -> list[Matrix]:
            outputs = [Matrix(builder, batch) for batch in batches]
            places = [batch.places() for batch in batches]
            for output, row, col, value in _results(builder, function, inputs, LANES):
                outputs[output].set(int(places[output][row, col]), 0, value)
            return outputs

        if all(shape.cols == 1 for shape in inputs):
            return shapes, emit_one
        batches = tuple(Batch(int(shape.pattern.sum()), LANES, lane=shape) for shape in shapes)
        return batches, emit_batch

    return Operation(evaluate)
