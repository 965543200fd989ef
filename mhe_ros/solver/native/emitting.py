"""Loops, variables and calls in LLVM code."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from llvmlite import ir

DOUBLE, INDEX, WORD = ir.DoubleType(), ir.IntType(64), ir.IntType(32)
ADDRESS = ir.IntType(8).as_pointer()
FUSED = ("contract",)  # Fused multiply-add is the only liberty taken: NaN must stay visible.
ALGEBRA = (*FUSED, "nsz")  # In a block, zero has no sign: so adding one costs nothing.


def each(builder: ir.IRBuilder, count: int, unrolled: bool, step: int = 1) -> Iterator[Any]:
    """`range(0, count, step)`: as numbers, or as the counter of an emitted loop."""
    if unrolled or count <= step:
        yield from range(0, count, step)
        return
    yield from _loop(builder, INDEX(0), count, step)


def each_from(builder: ir.IRBuilder, first: Any, count: int) -> Iterator[Any]:
    """`range(first, count)`, as an emitted loop unless `first` is a number."""
    if isinstance(first, int):
        yield from range(first, count)
    else:
        with builder.if_then(builder.icmp_signed("<", first, INDEX(count))):
            yield from _loop(builder, first, count, 1)


def _loop(builder: ir.IRBuilder, first: Any, count: int, step: int) -> Iterator[Any]:
    before, body = builder.block, builder.append_basic_block("loop")
    builder.branch(body)
    builder.position_at_end(body)
    counter = builder.phi(INDEX)
    counter.add_incoming(first, before)
    yield counter
    following = builder.add(counter, INDEX(step), flags=("nuw", "nsw"))
    counter.add_incoming(following, builder.block)
    after = builder.append_basic_block("after")
    builder.cbranch(builder.icmp_signed("<", following, INDEX(count)), body, after)
    builder.position_at_end(after)


def as_index(value: Any) -> Any:
    return INDEX(value) if isinstance(value, int) else value


def plus(builder: ir.IRBuilder, a: Any, b: Any) -> Any:
    if isinstance(a, int) and isinstance(b, int):
        return a + b
    return builder.add(as_index(a), as_index(b))


def times(builder: ir.IRBuilder, a: Any, factor: int) -> Any:
    return a * factor if isinstance(a, int) else builder.mul(a, INDEX(factor))


def variable(builder: ir.IRBuilder, kind: ir.Type) -> Any:
    """Room on the stack, with nothing in it."""
    with builder.goto_entry_block():
        room = builder.alloca(kind)
    room.align = 64
    return room


def call(builder: ir.IRBuilder, name: str, result: ir.Type, *operands: Any, **more: Any) -> Any:
    function = builder.module.globals.get(name) or ir.Function(
        builder.module, ir.FunctionType(result, [operand.type for operand in operands]), name
    )
    return builder.call(function, operands, **more)


def call_maths(name: str, builder: ir.IRBuilder, *operands: Any) -> Any:
    """Calls a pure function of LLVM's or the C library's, on doubles or on vectors of them."""
    width = width_of(operands[0])
    if name.startswith("llvm."):
        name += ".f64" if width == 1 else f".v{width}f64"
    elif width > 1:
        lanes = ([builder.extract_element(v, WORD(k)) for v in operands] for k in range(width))
        return assembled(builder, [call_maths(name, builder, *lane) for lane in lanes])
    return call(builder, name, operands[0].type, *operands, attrs=("readnone", "nounwind"))


def vector(width: int) -> ir.Type:
    return DOUBLE if width == 1 else ir.VectorType(DOUBLE, width)


def width_of(value: Any) -> int:
    return getattr(value.type, "count", 1)


def spread(builder: ir.IRBuilder, scalar: Any, width: int) -> Any:
    """A vector that holds `scalar` throughout."""
    if width == 1:
        return scalar
    kind = ir.VectorType(scalar.type, width)
    if isinstance(scalar, ir.Constant):
        return kind([scalar] * width)
    first = builder.insert_element(kind(ir.Undefined), scalar, WORD(0))
    return builder.shuffle_vector(first, first, ir.VectorType(WORD, width)(None))


def like(value: Any, number: float) -> Any:
    """A constant of the same type."""
    width = width_of(value)
    return value.type(number if width == 1 else [number] * width)


def assembled(builder: ir.IRBuilder, scalars: list[Any]) -> Any:
    if len(scalars) == 1:
        return scalars[0]
    result = vector(len(scalars))(ir.Undefined)
    for lane, scalar in enumerate(scalars):
        result = builder.insert_element(result, scalar, WORD(lane))
    return result


def shuffle(builder: ir.IRBuilder, a: Any, b: Any, lanes: Any) -> Any:
    return builder.shuffle_vector(a, b, ir.VectorType(WORD, len(lanes))(list(lanes)))


def multiply_add(builder: ir.IRBuilder, a: Any, b: Any, total: Any) -> Any:
    """a b + total, where None is an empty sum."""
    term = builder.fmul(a, b, flags=FUSED)
    return term if total is None else builder.fadd(term, total, flags=FUSED)
