"""Compiles the kernels for one model, and keeps the machine code between runs."""

from __future__ import annotations

import hashlib
import importlib
import importlib.util
import logging
import os
import shutil
import sys
import tempfile
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import casadi as ca
import numba
from numba.core import event

from . import derivatives
from .model import ResidualModel
from .native import operators  # noqa: F401  (registers the blocks' operators with Numba)
from .native.expressions import as_operation, check_supported

_LOG = logging.getLogger("mhe_ros")
_SOLVER = Path(__file__).parent
_GENERATED = ("motion", "measurement", "motion_curvature", "measurement_curvature")
_LOADED: dict[str, Kernels] = {}


def kernels_for(model: ResidualModel, curvature: bool = False) -> Kernels:
    """The kernels of this model, shared by all models of the same structure."""
    parts = (model.dynamics.serialize(), model.residual.serialize(), curvature, _code_digest())
    key = hashlib.sha256(repr(parts).encode()).hexdigest()[:20]
    if key not in _LOADED:
        check_supported(model.dynamics)
        check_supported(model.residual)
        _LOADED[key] = Kernels(model, curvature, key)
    return _LOADED[key]


class Kernels:
    """A private copy of the `kernels` package, with one model's sizes and functions in it."""

    def __init__(self, model: ResidualModel, curvature: bool, key: str) -> None:
        self._model, self._curvature = model, curvature
        self._package = f"mhe_ros_kernels_{key}"
        self._folder = _writable_cache(key)
        self._announcer = _Announcer(self._folder)
        self._entry_points: dict[str, Callable[..., Any]] = {}
        self._import()

    def source(self, name: str) -> Callable[..., Any]:
        """The kernel `module.function` as plain Python."""
        return self._dispatcher(name).py_func

    def compiled(self, name: str, *examples: Any) -> Callable[..., Any]:
        """Machine code for arguments of exactly the examples' types, which it does not check."""
        if name not in self._entry_points:
            signature = tuple(numba.typeof(example) for example in examples)
            with event.install_listener("numba:compile", self._announcer):
                try:
                    self._entry_points[name] = self._dispatcher(name).compile(signature)
                except Exception as error:
                    if self._folder is None or isinstance(error, numba.TypingError):
                        raise
                    _LOG.warning("The cache %s failed (%s); doing without.", self._folder, error)
                    shutil.rmtree(self._folder, ignore_errors=True)
                    self._folder, self._package = None, self._package + "_uncached"
                    self._import()
                    self._entry_points[name] = self._dispatcher(name).compile(signature)
        return self._entry_points[name]

    def _dispatcher(self, name: str) -> Any:
        module, function = name.split(".")
        return getattr(importlib.import_module(f"{self._package}.{module}"), function)

    def _import(self) -> None:
        spec = importlib.util.spec_from_file_location(
            self._package, _SOLVER / "kernels/__init__.py"
        )
        assert spec is not None
        sys.modules[self._package] = importlib.util.module_from_spec(spec)
        sizes = self._model.sizes
        both = sizes.states + sizes.parameters
        vars(importlib.import_module(f"{self._package}.model")).update(
            {n: as_operation(partial(getattr(derivatives, n), self._model)) for n in _GENERATED},
            NX=sizes.states,
            NU=sizes.inputs,
            NP=sizes.parameters,
            NE=sizes.noises,
            NY=sizes.measurements,
            NR=sizes.residuals,
            NXP=both,
            NETA=sizes.parameters + 1,
            NALL=both + 1,
            CURVATURE=self._curvature,
            kernel=self._kernel,
            inner=numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS),
        )

    def _kernel(self, function: Callable[..., Any]) -> Any:
        dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
        if self._folder is not None:
            # Numba files code by its source line, which all models share: each needs a folder.
            usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(self._folder)
            try:
                dispatcher.enable_caching()
            finally:
                numba.config.CACHE_DIR = usual
        return dispatcher


# The kernels allocate nothing, so they do without Numba's reference counting.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


class _Announcer(event.Listener):
    """Explains the wait, once, when Numba finds nothing in the cache."""

    def __init__(self, folder: Path | None) -> None:
        self._pending = (
            f"Compiling the solver for this model; later starts load it from {folder}."
            if folder
            else "Compiling the solver for this model. No cache can be written: set MHE_ROS_CACHE."
        )

    def on_start(self, _: Any) -> None:
        if self._pending:
            _LOG.warning(self._pending)
            self._pending = ""

    def on_end(self, _: Any) -> None:
        pass


def _writable_cache(key: str) -> Path | None:
    usual = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folder = Path(os.environ.get("MHE_ROS_CACHE") or Path(usual, "mhe_ros"), key)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


@cache
def _code_digest() -> str:
    """Changes with anything that the machine code depends on; Numba watches single files only."""
    names = ("kernels/*", "native/*", "compiler", "derivatives", "workspace", "status")
    sources = [path.read_bytes() for name in names for path in sorted(_SOLVER.glob(f"{name}.py"))]
    versions = f"{numba.__version__} {ca.__version__} {sys.version}".encode()
    return hashlib.sha256(b"".join([versions, *sources])).hexdigest()
