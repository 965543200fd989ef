"""LLVM code for a dense row-major matrix whose size the compiler knows."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

from llvmlite import ir
from numba.core import cgutils

DOUBLE = ir.DoubleType()
FUSED = ("contract",)  # Fused multiply-add is the only liberty taken: NaN must stay visible.
INDEX = ir.IntType(64)
_LANE = ir.IntType(32)
_LONGEST_UNROLLED = 4
_NARROWEST_VECTOR = 4


def each(builder: ir.IRBuilder, count: int) -> Iterator[Any]:
    """Indices below `count`: constants if they are few, else the counter of an emitted loop."""
    if count <= _LONGEST_UNROLLED:
        yield from (INDEX(index) for index in range(count))
    else:
        with cgutils.for_range(builder, INDEX(count)) as loop:
            yield loop.index


def call_maths(name: str, builder: ir.IRBuilder, *operands: Any) -> Any:
    """Calls a pure function of doubles, from LLVM or the C library."""
    kind = ir.FunctionType(DOUBLE, [DOUBLE] * len(operands))
    function = cgutils.get_or_insert_function(builder.module, kind, name)
    return builder.call(function, operands, attrs=("readnone", "nounwind"))


class Matrix:
    """A matrix at `data`, or on the stack. Wide rows are handled whole, as SIMD vectors."""

    def __init__(self, builder: ir.IRBuilder, rows: int, cols: int, data: Any = None) -> None:
        self.builder, self.rows, self.cols = builder, rows, cols
        if data is None:
            data = cgutils.alloca_once(builder, ir.ArrayType(DOUBLE, max(rows * cols, 1)))
        self.data = builder.bitcast(data, DOUBLE.as_pointer())
        self.width = cols if cols >= _NARROWEST_VECTOR else 1
        self.chunk = DOUBLE if self.width == 1 else ir.VectorType(DOUBLE, self.width)
        self.chunk_starts = range(0, cols, self.width)

    def address(self, row: Any, col: Any, kind: ir.Type = DOUBLE) -> Any:
        row, col = (INDEX(i) if isinstance(i, int) else i for i in (row, col))
        offset = self.builder.add(self.builder.mul(row, INDEX(self.cols)), col)
        element = self.builder.gep(self.data, [offset], inbounds=True)
        return self.builder.bitcast(element, kind.as_pointer())

    def get(self, row: Any, col: Any, kind: ir.Type = DOUBLE) -> Any:
        return self.builder.load(self.address(row, col, kind), align=8)

    def set(self, row: Any, col: Any, value: Any) -> None:
        self.builder.store(value, self.address(row, col, value.type), align=8)

    def chunks(self) -> Iterator[tuple[Any, int]]:
        for row in each(self.builder, self.rows):
            for col in self.chunk_starts:
                yield row, col

    def spread(self, scalar: Any) -> Any:
        """A chunk that holds `scalar` throughout."""
        if self.width == 1:
            return scalar
        first = self.builder.insert_element(self.chunk(ir.Undefined), scalar, _LANE(0))
        return self.builder.shuffle_vector(first, first, ir.VectorType(_LANE, self.width)(None))

    def map(self, function: Callable[..., Any], *others: Matrix) -> Matrix:
        result = Matrix(self.builder, self.rows, self.cols)
        for row, col in self.chunks():
            operands = (matrix.get(row, col, self.chunk) for matrix in (self, *others))
            result.set(row, col, function(*operands))
        return result

    def fill(self, diagonal: float = 0.0) -> Matrix:
        for row, col in self.chunks():
            self.set(row, col, self.spread(DOUBLE(0.0)))
        for index in each(self.builder, min(self.rows, self.cols)):
            self.set(index, index, DOUBLE(diagonal))
        return self

    def paste(self, source: Matrix, top: int = 0, left: int = 0) -> Matrix:
        for row, col in source.chunks():
            target_row = self.builder.add(row, INDEX(top))
            self.set(target_row, left + col, source.get(row, col, source.chunk))
        return self

    def cut(self, top: int, left: int, rows: int, cols: int) -> Matrix:
        part = Matrix(self.builder, rows, cols)
        for row, col in part.chunks():
            source_row = self.builder.add(row, INDEX(top))
            part.set(row, col, self.get(source_row, left + col, part.chunk))
        return part

    def copy(self) -> Matrix:
        return self.cut(0, 0, self.rows, self.cols)

    def transposed(self) -> Matrix:
        result = Matrix(self.builder, self.cols, self.rows)
        for row in each(self.builder, self.rows):
            for col in each(self.builder, self.cols):
                result.set(col, row, self.get(row, col))
        return result

    def times(self, right: Matrix) -> Matrix:
        return Matrix(self.builder, self.rows, right.cols).set_product(self, right, add=False)

    def set_product(self, left: Matrix, right: Matrix, add: bool) -> Matrix:
        builder = self.builder
        total = cgutils.alloca_once(builder, self.chunk)
        for row, col in self.chunks():
            # Adding to -0.0 changes nothing, so the compiler drops the first addition.
            builder.store(
                self.get(row, col, self.chunk) if add else self.spread(DOUBLE(-0.0)), total
            )
            for inner in each(builder, left.cols):
                factor = self.spread(left.get(row, inner))
                term = builder.fmul(factor, right.get(inner, col, self.chunk), flags=FUSED)
                builder.store(builder.fadd(builder.load(total), term, flags=FUSED), total)
            self.set(row, col, builder.load(total))
        return self

    def magnitude(self, value: Any) -> Any:
        return call_maths("llvm.fabs.f64", self.builder, value)

    def reduce(self, combine: Callable[..., Any], *others: Matrix) -> Any:
        """Folds `combine(total, entry, *entries of others)` over the matrix, from zero."""
        total = cgutils.alloca_once_value(self.builder, DOUBLE(0.0))
        for row in each(self.builder, self.rows):
            for col in each(self.builder, self.cols):
                entries = (matrix.get(row, col) for matrix in (self, *others))
                self.builder.store(combine(self.builder.load(total), *entries), total)
        return self.builder.load(total)

    def inverse(self, pivoting: bool) -> Matrix:
        """Gauss-Jordan elimination of [A | I]. A zero pivot gives entries that are not finite."""
        builder, size = self.builder, self.rows
        pair = (self.copy(), Matrix(builder, size, size).fill(1.0))
        left, chunk, starts = pair[0], self.chunk, self.chunk_starts
        for pivot in each(builder, size):
            for row in each(builder, size if pivoting else 0):
                sizes = (self.magnitude(left.get(index, pivot)) for index in (row, pivot))
                better = builder.fcmp_ordered(">", *sizes)
                swap = builder.and_(better, builder.icmp_signed(">", row, pivot))
                for half, col in ((half, col) for half in pair for col in starts):
                    upper, lower = half.get(pivot, col, chunk), half.get(row, col, chunk)
                    half.set(pivot, col, builder.select(swap, lower, upper))
                    half.set(row, col, builder.select(swap, upper, lower))
            scale = self.spread(builder.fdiv(DOUBLE(1.0), left.get(pivot, pivot)))
            scaled = [
                (half, col, builder.fmul(half.get(pivot, col, chunk), scale))
                for half in pair
                for col in starts
            ]
            for row in each(builder, size):
                factor = self.spread(left.get(row, pivot))
                for half, col, value in scaled:
                    term = builder.fmul(factor, value, flags=FUSED)
                    half.set(row, col, builder.fsub(half.get(row, col, chunk), term, flags=FUSED))
            for half, col, value in scaled:
                half.set(pivot, col, value)
        return pair[1]
