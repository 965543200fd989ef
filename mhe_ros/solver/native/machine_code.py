"""From LLVM modules to an object file, and from that to a function. Neither needs Numba."""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from functools import cache
from typing import Any

import llvmlite
from llvmlite import binding as llvm

ENTRY = "mhe_ros_entry"
_METH_FASTCALL = 0x80


class _MethodDefinition(ctypes.Structure):
    _fields_ = [
        ("name", ctypes.c_char_p),
        ("address", ctypes.c_void_p),
        ("flags", ctypes.c_int),
        ("documentation", ctypes.c_char_p),
    ]


@cache
def processor() -> tuple[str, str]:
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell them on every system.
        features = ""
    return llvm.get_host_cpu_name(), features


def target() -> str:
    """Machine code runs wherever this is the same."""
    return " ".join([llvm.get_process_triple(), *processor(), llvmlite.__version__])


def _machine() -> Any:
    if llvm.llvm_version_info[0] < 16:
        llvm.initialize()
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    kind, (name, features) = llvm.Target.from_triple(llvm.get_process_triple()), processor()
    relocation = "static" if kind.name.startswith("x86") else "default"
    return kind.create_target_machine(name, features, 2, relocation, "jitdefault", jit=True)


def assemble(modules: list[str]) -> bytes:
    """Links and optimises the modules, of which only `ENTRY` stays visible."""
    machine, context = _machine(), llvm.create_context()
    whole, *others = (llvm.parse_assembly(text, context) for text in modules)
    for other in others:
        whole.link_in(other)
    for symbol in (*whole.functions, *whole.global_variables):
        if not symbol.is_declaration and symbol.name != ENTRY:
            symbol.linkage = "internal"
    whole.verify()
    _optimise(whole, machine)
    return machine.emit_object(whole)


def _optimise(module: Any, machine: Any) -> None:
    """Blocks are unrolled and vectorised as they are emitted, so LLVM need not try."""
    if hasattr(llvm, "PassManagerBuilder"):  # up to llvmlite 0.44
        settings, passes = llvm.PassManagerBuilder(), llvm.ModulePassManager()
        settings.opt_level, settings.inlining_threshold = 2, 250
        settings.disable_unroll_loops = True
        machine.add_analysis_passes(passes)
        settings.populate(passes)
        passes.run(module)
    else:
        tuning = llvm.create_pipeline_tuning_options(2)
        tuning.loop_unrolling = tuning.loop_vectorization = tuning.slp_vectorization = False
        builder = llvm.create_pass_builder(machine, tuning)
        builder.getModulePassManager().run(module, builder)


def load(code: bytes) -> Callable[..., Any]:
    context = llvm.create_context()
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly("", context), _machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    definition = _MethodDefinition(b"kernel", engine.get_function_address(ENTRY), _METH_FASTCALL)
    # Never freed: Python reads a function's definition even as it frees the function, at exit.
    ctypes.pythonapi.Py_IncRef(ctypes.py_object((engine, context, code, definition)))
    new = ctypes.PYFUNCTYPE(ctypes.py_object, *[ctypes.c_void_p] * 3)
    return new(("PyCFunction_NewEx", ctypes.pythonapi))(ctypes.addressof(definition), None, None)
