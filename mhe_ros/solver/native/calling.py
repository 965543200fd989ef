"""LLVM code for a function that Python calls directly, at a tenth of the cost of ctypes."""

from __future__ import annotations

import platform
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import ir

from .emitting import ADDRESS, DOUBLE, INDEX, WORD, call, variable
from .machine_code import ENTRY

_NOTHING = ir.VoidType()
_FLUSH_SUBNORMALS = 0x8040  # in x86's MXCSR: as results, and as operands


class PythonCall:
    """Writes `ENTRY`, a METH_FASTCALL function. It does not check its arguments."""

    def __init__(self, module: ir.Module) -> None:
        kind = ir.FunctionType(ADDRESS, [ADDRESS, ADDRESS.as_pointer(), INDEX])
        self._function = ir.Function(module, kind, ENTRY)
        self.builder = ir.IRBuilder(self._function.append_basic_block())

    def argument(self, index: int) -> Any:
        return self.builder.load(self.builder.gep(self._function.args[1], [INDEX(index)]))

    def item(self, sequence: Any, index: int) -> Any:
        return call(self.builder, "PyTuple_GetItem", ADDRESS, sequence, INDEX(index))

    def number(self, box: Any, kind: ir.Type) -> Any:
        name = "PyFloat_AsDouble" if kind == DOUBLE else "PyLong_AsLongLong"
        return call(self.builder, name, kind, box)

    def truth(self, box: Any) -> Any:
        return self.builder.trunc(call(self.builder, "PyObject_IsTrue", WORD, box), ir.IntType(1))

    def array(self, box: Any, dimensions: int) -> tuple[Any, list[Any], list[Any]]:
        """Data, shape and strides, from where NumPy's binary interface has them."""
        builder, sizes = self.builder, INDEX.as_pointer()
        fields = ir.LiteralStructType([ADDRESS, WORD, sizes, sizes])
        start = builder.bitcast(
            builder.gep(box, [INDEX(object.__basicsize__)]), fields.as_pointer()
        )
        data, _, shape, strides = (
            builder.load(builder.gep(start, [WORD(0), WORD(field)])) for field in range(4)
        )
        return (
            data,
            [builder.load(builder.gep(shape, [INDEX(axis)])) for axis in range(dimensions)],
            [builder.load(builder.gep(strides, [INDEX(axis)])) for axis in range(dimensions)],
        )

    @contextmanager
    def computing(self) -> Iterator[None]:
        """Without Python's lock, and without subnormal numbers.

        Along a sub-window of thousands of stages, Φ decays to the smallest of them and stays there.
        Each operation on one costs an Intel processor a hundred cycles and more.
        """
        builder, x86 = self.builder, platform.machine() in ("x86_64", "AMD64")
        thread = call(builder, "PyEval_SaveThread", ADDRESS)
        if x86:
            usual, flushing = variable(builder, WORD), variable(builder, WORD)
            call(builder, "llvm.x86.sse.stmxcsr", _NOTHING, builder.bitcast(usual, ADDRESS))
            builder.store(builder.or_(builder.load(usual), WORD(_FLUSH_SUBNORMALS)), flushing)
            call(builder, "llvm.x86.sse.ldmxcsr", _NOTHING, builder.bitcast(flushing, ADDRESS))
        yield
        if x86:
            call(builder, "llvm.x86.sse.ldmxcsr", _NOTHING, builder.bitcast(usual, ADDRESS))
        call(builder, "PyEval_RestoreThread", _NOTHING, thread)

    def boxed(self, value: Any) -> Any:
        """A new number, or from a list a tuple, whose items may be lists in turn."""
        builder = self.builder
        if isinstance(value, list):
            box = call(builder, "PyTuple_New", ADDRESS, INDEX(len(value)))
            for index, item in enumerate(value):
                call(builder, "PyTuple_SetItem", WORD, box, INDEX(index), self.boxed(item))
            return box
        if value.type == DOUBLE:
            return call(builder, "PyFloat_FromDouble", ADDRESS, value)
        whole = value if value.type == INDEX else builder.zext(value, INDEX)  # of a truth value
        return call(builder, "PyLong_FromLongLong", ADDRESS, whole)
