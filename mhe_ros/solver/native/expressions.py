"""Turns a CasADi function into an operation on blocks.

Its instructions go straight to LLVM: no source text is generated, and thousands of them compile
in a fraction of a second.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import casadi as ca
import numpy as np

from ...errors import MheError
from .emitting import DOUBLE, FUSED, call_maths
from .kinds import Operation, Recipe, Shape
from .matrix import Matrix
from .trigonometry import emit_atan2, emit_sin_cos

_ZERO, _ONE = DOUBLE(0.0), DOUBLE(1.0)
_INTRINSICS = ("sqrt", "exp", "log", "pow", "fabs", "floor", "ceil", "copysign")
_C_LIBRARY = (
    *("tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
    *("erf", "fmod", "fmin", "fmax", "hypot", "log1p", "expm1", "remainder"),
)


def _compare(relation: str) -> Callable[..., Any]:
    return lambda builder, x, y: builder.uitofp(builder.fcmp_ordered(relation, x, y), DOUBLE)


def _if_else_zero(builder: Any, condition: Any, value: Any) -> Any:
    return builder.select(builder.fcmp_unordered("!=", condition, _ZERO), value, _ZERO)


def _truth(builder: Any, x: Any) -> Any:
    return _if_else_zero(builder, x, _ONE)


_BY_NAME: dict[str, Callable[..., Any]] = {
    **{name: partial(call_maths, f"llvm.{name}.f64") for name in _INTRINSICS},
    **{name: partial(call_maths, name) for name in _C_LIBRARY},
    "constpow": partial(call_maths, "llvm.pow.f64"),
    "atan2": emit_atan2,
    "assign": lambda _, x: x,
    "add": lambda builder, x, y: builder.fadd(x, y, flags=FUSED),
    "sub": lambda builder, x, y: builder.fsub(x, y, flags=FUSED),
    "mul": lambda builder, x, y: builder.fmul(x, y, flags=FUSED),
    "div": lambda builder, x, y: builder.fdiv(x, y),
    "neg": lambda builder, x: builder.fneg(x),
    "sq": lambda builder, x: builder.fmul(x, x, flags=FUSED),
    "twice": lambda builder, x: builder.fadd(x, x),
    "inv": lambda builder, x: builder.fdiv(_ONE, x),
    "lt": _compare("<"),
    "le": _compare("<="),
    "eq": _compare("=="),
    "ne": lambda builder, x, y: builder.uitofp(builder.fcmp_unordered("!=", x, y), DOUBLE),
    "not": lambda builder, x: _compare("==")(builder, x, _ZERO),
    "and": lambda builder, x, y: _if_else_zero(builder, x, _truth(builder, y)),
    "or": lambda builder, x, y: _truth(
        builder, builder.fadd(*(_truth(builder, v) for v in (x, y)))
    ),
    "sign": lambda builder, x: builder.fsub(*(_compare(r)(builder, x, _ZERO) for r in "><")),
    "if_else_zero": _if_else_zero,
}
_EMITTERS = {getattr(ca, f"OP_{name.upper()}"): emit for name, emit in _BY_NAME.items()}


def output_shapes(function: ca.Function) -> tuple[Shape, ...]:
    shapes = []
    for index in range(function.n_out()):
        pattern = np.zeros(function.size_out(index), bool)
        pattern[tuple(function.sparsity_out(index).get_triplet())] = True
        shapes.append(Shape.of(pattern))
    return tuple(shapes)


def _emit(builder: Any, function: ca.Function, inputs: tuple[Matrix, ...]) -> list[Matrix]:
    outputs = [Matrix(builder, shape).fill() for shape in output_shapes(function)]
    entries = [function.sparsity_out(i).get_triplet() for i in range(function.n_out())]
    registers: dict[int, Any] = {}
    sines: dict[Any, tuple[Any, Any]] = {}
    for index in range(function.n_instructions()):
        code = function.instruction_id(index)
        sources, targets = function.instruction_input(index), function.instruction_output(index)
        if code == ca.OP_OUTPUT:
            output, entry = targets
            rows, cols = entries[output]
            outputs[output].set(rows[entry], cols[entry], registers[sources[0]])
        elif code == ca.OP_INPUT:
            registers[targets[0]] = inputs[sources[0]].get(sources[1], 0)
        elif code == ca.OP_CONST:
            registers[targets[0]] = DOUBLE(function.instruction_constant(index))
        elif code in (ca.OP_SIN, ca.OP_COS):
            angle = registers[sources[0]]
            if angle not in sines:
                sines[angle] = emit_sin_cos(builder, angle)
            registers[targets[0]] = sines[angle][code == ca.OP_COS]
        else:
            registers[targets[0]] = _EMITTERS[code](builder, *(registers[s] for s in sources))
    return outputs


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

    `build` runs only if something has to be compiled.
    """
    built = cache(build)

    def evaluate(inputs: Any) -> Recipe:
        return output_shapes(built()), lambda builder, inputs: _emit(builder, built(), inputs)

    return Operation(evaluate)
