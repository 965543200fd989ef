"""From kernels in Python to LLVM modules, by Numba.

Numba only infers the types and lowers the control flow. Left to itself, it would optimise each
function again inside each of its callers, and make machine code that needs Numba to run.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from types import FunctionType
from typing import Any, NamedTuple

import numba
from numba import types
from numba.core import cgutils, compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from .calling import ENTRY, PythonCall
from .emitting import DOUBLE, INDEX
from .kinds import Operation
from .numba_types import as_intrinsic, for_numba


class _Lowered(NamedTuple):
    description: Any
    signature: Any
    modules: list[str]  # its own first, then those of all that it calls


_DONE: dict[Any, _Lowered | Exception] = {}


def to_llvm(function: Callable[..., Any], examples: tuple[Any, ...]) -> list[str]:
    """Modules whose `ENTRY` is a function for Python, with arguments like the examples."""
    with global_compiler_lock:
        cpu_target.typing_context.refresh()
        cpu_target.target_context.refresh()
        lowered = _lower(function, tuple(numba.typeof(example) for example in examples))
        return [_entry(lowered), *lowered.modules]


class _Collector(type(cpu_target.target_context.codegen().create_library(""))):  # type: ignore[misc]
    """A library that keeps the text of its modules, and does nothing with them."""

    def __init__(self, name: str) -> None:
        super().__init__(cpu_target.target_context.codegen(), name)
        self.own: list[str] = []
        self.called: list[str] = []

    def add_ir_module(self, module: Any) -> None:
        self.own.append(cgutils.normalize_ir_text(str(module)))

    def add_linking_library(self, library: Any) -> None:
        if library is not self:
            self.called.append(library.get_llvm_str())


def _lower(function: Callable[..., Any], arguments: tuple[Any, ...]) -> _Lowered:
    """Failures are kept too: each caller tries several times, which would multiply up."""
    if (function, arguments) not in _DONE:
        try:
            _DONE[function, arguments] = _compile(function, arguments)
        except Exception as error:
            _DONE[function, arguments] = error
    if isinstance(result := _DONE[function, arguments], Exception):
        raise result
    return result


def _compile(function: Callable[..., Any], arguments: tuple[Any, ...]) -> _Lowered:
    flags = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.nrt, flags.error_model = False, "numpy"  # The kernels allocate and raise nothing.
    used = set(function.__code__.co_names) & set(function.__globals__)
    names = {name: _translated(function.__globals__[name]) for name in used}
    copy = FunctionType(function.__code__, {**function.__globals__, **names})
    library, contexts = (
        _Collector(copy.__name__),
        (cpu_target.typing_context, cpu_target.target_context),
    )
    result = compiler.compile_extra(*contexts, copy, arguments, None, flags, {}, library)
    return _Lowered(result.fndesc, result.signature, [*dict.fromkeys(library.own + library.called)])


def _translated(value: Any) -> Any:
    if isinstance(value, Operation):
        return for_numba(value)
    function = getattr(value, "source", value)  # That of a kernel, which Python may call too.
    return _callee(function) if isinstance(function, FunctionType) else value


@cache
def _callee(function: Callable[..., Any]) -> Any:
    def resolve(_: Any, *arguments: Any) -> Any:
        lowered = _lower(function, tuple(types.unliteral(argument) for argument in arguments))

        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            context.active_code_library.called += lowered.modules
            return _call(builder, lowered, values)

        return lowered.signature, generate

    return as_intrinsic(resolve, function, literal=False)


def _call(builder: Any, lowered: _Lowered, values: Any) -> Any:
    return cpu_target.target_context.call_internal_no_propagate(
        builder, lowered.description, lowered.signature, values
    )[1]


def _entry(lowered: _Lowered) -> str:
    python = PythonCall(cpu_target.target_context.create_module(ENTRY))
    builder, signature = python.builder, lowered.signature
    values = [_unboxed(python, kind, python.argument(n)) for n, kind in enumerate(signature.args)]
    with python.computing():
        result = _call(builder, lowered, values)
    builder.ret(python.boxed(_unpacked(builder, signature.return_type, result)))
    return cgutils.normalize_ir_text(str(builder.module))


def _unpacked(builder: Any, kind: Any, value: Any) -> Any:
    """Tuples as lists. None is the empty one."""
    if kind == types.none:
        return []
    if not isinstance(kind, types.BaseTuple):
        return value
    return list(map(partial(_unpacked, builder), kind, cgutils.unpack_tuple(builder, value)))


def _unboxed(python: PythonCall, kind: Any, box: Any) -> Any:
    context, builder = cpu_target.target_context, python.builder
    if isinstance(kind, types.BaseTuple):
        parts = [_unboxed(python, part, python.item(box, n)) for n, part in enumerate(kind)]
        return context.make_tuple(builder, kind, parts)
    if isinstance(kind, types.Array):
        array, (data, shape, strides) = (
            context.make_array(kind)(context, builder),
            python.array(box, kind.ndim),
        )
        size = INDEX(context.get_abi_sizeof(context.get_data_type(kind.dtype)))
        data = builder.bitcast(data, array.data.type)
        context.populate_array(
            array, data=data, shape=shape, strides=strides, itemsize=size, meminfo=None
        )
        return array._getvalue()
    if kind == types.none:
        return context.get_dummy_value()
    if kind == types.boolean:
        return python.truth(box)
    return python.number(box, DOUBLE if kind == types.float64 else INDEX)
