"""Inline sin, cos and atan2, good to a few units in the last place.

Calls to the C library took a third of a linearisation, and kept the stages from overlapping.
"""

from __future__ import annotations

import math
from functools import cache
from typing import Any

from llvmlite import ir
from numpy.polynomial import Chebyshev, Polynomial

from .emitting import WORD, call_maths, like, multiply_add, spread, width_of

_TAN_PI_8 = math.tan(math.pi / 8)
# π/2 in parts so short that their multiples, up to `_LARGEST_ANGLE`, are exact (Cody and Waite).
_HALF_PI_HEAD = math.floor(math.pi / 2 * 2**30) / 2**30
_HALF_PI_PARTS = (_HALF_PI_HEAD, math.pi / 2 - _HALF_PI_HEAD, math.cos(math.pi / 2))
_LARGEST_ANGLE = 1e6


@cache
def _economised(taylor: tuple[float, ...], limit: float, degree: int) -> list[float]:
    """A short polynomial in t² that matches a long Taylor series for |t| ≤ limit."""
    series = Polynomial(taylor).convert(domain=[0, limit**2], kind=Chebyshev)
    return series.cutdeg(degree).convert(kind=Polynomial).coef.astype(float).tolist()


def _polynomial(builder: Any, coefficients: list[float], power: Any) -> Any:
    """By Estrin's scheme, whose products do not wait for each other."""
    terms = [like(power, value) for value in coefficients]
    while len(terms) > 1:
        pairs = zip(terms[::2], terms[1::2], strict=False)
        odd_one = terms[-1:] if len(terms) % 2 else []
        terms = [multiply_add(builder, high, power, low) for low, high in pairs] + odd_one
        power = builder.fmul(power, power)
    return terms[0]


def emit_atan2(builder: Any, y: Any, x: Any) -> Any:
    def mirrored(condition: Any, axis: float, angle: Any) -> Any:
        return builder.select(condition, builder.fsub(like(x, 2 * axis), angle), angle)

    across, along = (call_maths("llvm.fabs", builder, value) for value in (y, x))
    steep = builder.fcmp_ordered(">", across, along)
    small, large = builder.select(steep, along, across), builder.select(steep, across, along)
    # Beyond π/8, take the angle that is left to π/4.
    wide = builder.fcmp_ordered(">", small, builder.fmul(large, like(x, _TAN_PI_8)))
    top = builder.select(wide, builder.fsub(large, small), small)
    bottom = builder.select(wide, builder.fadd(large, small), large)
    at_origin = builder.fcmp_ordered("==", bottom, like(x, 0.0))
    t = builder.fdiv(top, builder.select(at_origin, like(x, 1.0), bottom))

    square = builder.fmul(t, t)
    tail = _economised(tuple((-1) ** (k + 1) / (2 * k + 3) for k in range(24)), _TAN_PI_8, 10)
    angle = multiply_add(builder, builder.fmul(t, square), _polynomial(builder, tail, square), t)
    side = call_maths("llvm.copysign", builder, like(x, 1.0), x)
    angle = mirrored(steep, math.pi / 4, mirrored(wide, math.pi / 8, angle))
    angle = mirrored(builder.fcmp_ordered("<", side, like(x, 0.0)), math.pi / 2, angle)
    return call_maths("llvm.copysign", builder, angle, y)


def emit_sin_cos(builder: Any, angle: Any) -> tuple[Any, Any]:
    size = call_maths("llvm.fabs", builder, angle)
    small, lanes = builder.fcmp_ordered("<", size, like(angle, _LARGEST_ANGLE)), width_of(angle)
    mask = ir.IntType(lanes)
    all_small = builder.icmp_unsigned("==", builder.bitcast(small, mask), mask(2**lanes - 1))
    with builder.if_else(all_small, True) as cases:
        with cases[0]:
            inline, inline_block = _small_sin_cos(builder, angle), builder.block
        with cases[1]:
            library = [call_maths(name, builder, angle) for name in ("sin", "cos")]
            library_block = builder.block
    sin, cos = builder.phi(angle.type), builder.phi(angle.type)
    for index, result in enumerate((sin, cos)):
        result.add_incoming(inline[index], inline_block)
        result.add_incoming(library[index], library_block)
    return sin, cos


def _small_sin_cos(builder: Any, angle: Any) -> tuple[Any, Any]:
    quarters = call_maths("llvm.rint", builder, builder.fmul(angle, like(angle, 2 / math.pi)))
    for part in _HALF_PI_PARTS:
        angle = multiply_add(builder, quarters, like(angle, -part), angle)
    square = builder.fmul(angle, angle)
    sin_tail, cos_tail = (
        _polynomial(builder, _economised(tuple(series), math.pi / 4, 6), square)
        for series in (
            [(-1) ** (k + 1) / math.factorial(2 * k + first) for k in range(12)] for first in (3, 2)
        )
    )
    sin = multiply_add(builder, builder.fmul(angle, square), sin_tail, angle)
    cos = multiply_add(builder, square, cos_tail, like(angle, 1.0))

    quadrant = builder.fptosi(quarters, spread(builder, WORD(0), width_of(angle)).type)
    odd, far = (
        builder.icmp_unsigned("!=", builder.and_(quadrant, like(quadrant, b)), like(quadrant, 0))
        for b in (1, 2)
    )
    sin, cos = builder.select(odd, cos, sin), builder.select(odd, builder.fneg(sin), cos)
    return builder.select(far, builder.fneg(sin), sin), builder.select(far, builder.fneg(cos), cos)
