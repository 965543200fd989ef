"""Brings in Numba, when something has to be compiled, and speaks up if it does not work."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any

from ..errors import MheError

TESTED_NUMBA = ("0.57", "0.68")  # the oldest and the newest


def translate(function: Callable[..., Any], examples: tuple[Any, ...]) -> bytes:
    """Machine code for a kernel, with arguments of the examples' types."""
    try:
        _import_numba()
        from .native import frontend, machine_code

        return machine_code.assemble(frontend.to_llvm(function, examples))
    except MheError:
        raise
    except Exception as error:
        version = getattr(sys.modules.get("numba"), "__version__", "as installed")
        cause = (str(error).strip().splitlines() or [""])[0]
        oldest, newest = TESTED_NUMBA
        raise MheError(
            f"Numba {version} cannot compile the solver ({type(error).__name__}: {cause}). "
            f"Versions {oldest} to {newest} work: pip install 'numba>={oldest},<={newest}.99'"
        ) from error


def _import_numba() -> None:
    """Numba takes any `coverage` that it finds for a recent one, and fails on Ubuntu 24.04's."""
    if "numba" in sys.modules:
        return
    coverage = sys.modules.get("coverage")
    sys.modules["coverage"] = None  # type: ignore[assignment]
    try:
        import numba  # noqa: F401
    finally:
        del sys.modules["coverage"]
        if coverage is not None:
            sys.modules["coverage"] = coverage
