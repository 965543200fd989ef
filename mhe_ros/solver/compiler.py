"""Kernels as machine code: from the cache, or else compiled."""

from __future__ import annotations

import hashlib
import importlib
import importlib.util
import inspect
import logging
import re
import sys
import threading
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np

from .cache import Cache
from .large_stack import with_room_for
from .model import ResidualModel
from .native import machine_code
from .paging import page_out_llvm
from .translator import translate
from .workspace import eta_size

_LOG = logging.getLogger("mhe_ros")
_SOLVER = Path(__file__).parent
_GENERATED = ("motion", "measurement", "motion_curvature", "measurement_curvature")
_IMPORT_FROM_ABOVE = re.compile(r"^from \.(\.+)([\w.]+) import", re.MULTILINE)
_LOADED: dict[str, Any] = {}
_ONE_AT_A_TIME = threading.RLock()


def kernels_for(model: ResidualModel, curvature: bool = False) -> Kernels:
    """The kernels of this model, shared by all models of the same structure."""
    structure: tuple = model.dynamics.serialize(), model.residual.serialize()
    structure += curvature, len(model.bounded) > 0
    return _shared(_key(structure), partial(Kernels, model, curvature))


def compiled(function: Callable[..., Any], *examples: Any) -> Callable[..., Any]:
    """A kernel that no model shapes. It may use its folder, and the modules that this imports."""
    key = _folder_key(Path(inspect.getfile(function)).parent)
    package, _, module = function.__module__.rpartition(".")
    title = f"the code for {package.split('.')[-2]}"
    folder = _shared(key, partial(_Folder, package, title=title))
    return folder.compiled(f"{module}.{function.__name__}", *examples)


def compiled_function(function: ca.Function) -> Callable[[Any, Any], np.ndarray]:
    """For a function of two columns that gives one. A call overwrites the last result."""
    sizes = function.numel_in(0), function.numel_in(1), function.numel_out(0)
    first, second, result = map(np.zeros, sizes)
    folder = _shared(_key(function.serialize()), partial(_Function, function))
    kernel = folder.compiled("evaluate", first, second, result)

    def call(one: Any, other: Any) -> np.ndarray:
        first[:], second[:] = one, other
        kernel(first, second, result)
        return result

    return call


def all_cached() -> bool:
    """Whether the next start will find every kernel that this one has used."""
    return all(kernels.cached for kernels in _LOADED.values())


def _shared(key: str, make: Callable[[str], Any]) -> Any:
    with _ONE_AT_A_TIME:
        if key not in _LOADED:
            _LOADED[key] = make(key)
        return _LOADED[key]


class _Folder:
    """The kernels of one package."""

    def __init__(self, package: str, key: str, title: str, rows: int = 0) -> None:
        self._rows = rows  # of its largest blocks
        self._package, self._cache, self._title = package, Cache(key), title
        self._entry_points: dict[str, Callable[..., Any]] = {}
        self._announced = False
        self.cached = True

    def source(self, name: str) -> Callable[..., Any]:
        """The kernel `module.function` as plain Python."""
        module, function = name.split(".")
        return getattr(importlib.import_module(f"{self._package}.{module}"), function)

    def compiled(self, name: str, *examples: Any) -> Callable[..., Any]:
        """Machine code for arguments of exactly the examples' types, which it does not check."""
        if name not in self._entry_points:
            with _ONE_AT_A_TIME:
                if name not in self._entry_points:
                    code = self._cache.read(name) or self._compile(name, examples)
                    self._entry_points[name] = with_room_for(self._rows, machine_code.load(code))
                    page_out_llvm()
        return self._entry_points[name]

    def _compile(self, name: str, examples: tuple[Any, ...]) -> bytes:
        source, folder = self.source(name), self._cache.folder
        if not self._announced:
            _LOG.warning("Compiling %s; later starts load it from %s.", self._title, folder)
            self._announced = True
        code = translate(source, examples)
        if not self._cache.write(name, code):
            if all_cached():
                _LOG.warning("No cache can be written to %s: set MHE_ROS_CACHE.", folder)
            self.cached = False
        return code


class _Function(_Folder):
    def __init__(self, function: ca.Function, key: str) -> None:
        super().__init__("", key, "")
        self._function, self._announced = function, True  # It only comes along with others.

    def source(self, name: str) -> Callable[..., Any]:
        from .native.evaluating import kernel_of

        return kernel_of(self._function)


class Kernels(_Folder):
    """A private copy of the `kernels` package, with one model's sizes and functions in it."""

    def __init__(self, model: ResidualModel, curvature: bool, key: str) -> None:
        sizes = model.sizes
        rows = max(sizes.states + sizes.parameters, sizes.noises, sizes.residuals)
        super().__init__(f"mhe_ros_kernels_{key}", key, "the solver for this model", rows)
        self._model, self._curvature = model, curvature

    def source(self, name: str) -> Callable[..., Any]:
        with _ONE_AT_A_TIME:
            if self._package not in sys.modules:
                self._import()
            return super().source(name).source  # type: ignore[attr-defined]

    def _import(self) -> None:
        from . import derivatives
        from .native.expressions import as_operation, check_supported
        from .native.tables import known_fields

        check_supported(self._model.dynamics)
        check_supported(self._model.residual)
        spec = importlib.util.spec_from_file_location(
            self._package, _SOLVER / "kernels/__init__.py"
        )
        assert spec is not None
        sys.modules[self._package] = importlib.util.module_from_spec(spec)
        sizes = self._model.sizes
        vars(importlib.import_module(f"{self._package}.model")).update(
            {n: as_operation(partial(getattr(derivatives, n), self._model)) for n in _GENERATED},
            linearised_motion=known_fields(
                cache(partial(derivatives.motion_constants, self._model))
            ),
            NX=sizes.states,
            NU=sizes.inputs,
            NP=sizes.parameters,
            NE=sizes.noises,
            NY=sizes.measurements,
            NR=sizes.residuals,
            NETA=eta_size(sizes),
            NREST=eta_size(sizes) - sizes.parameters,
            BOUNDED=len(self._model.bounded) > 0,
            CURVATURE=self._curvature,
            kernel=self._kernel,
        )

    def _kernel(self, source: Callable[..., Any]) -> Callable[..., Any]:
        name = f"{source.__module__.rpartition('.')[2]}.{source.__name__}"

        def run(*arguments: Any) -> Any:
            return self.compiled(name, *arguments)(*arguments)

        run.source = source  # type: ignore[attr-defined]
        return run


@cache
def _folder_key(folder: Path) -> str:
    sources = [path.read_bytes() for path in sorted(folder.glob("*.py"))]
    for dots, module in sorted(set(_IMPORT_FROM_ABOVE.findall(b"".join(sources).decode()))):
        path = folder.parents[len(dots) - 1].joinpath(*module.split("."))
        sources.append(path.with_suffix(".py").read_bytes())
    return _key(sources)


def _key(content: object) -> str:
    return hashlib.sha256(repr((content, _code_digest())).encode()).hexdigest()[:20]


@cache
def _code_digest() -> str:
    """Changes with anything that the machine code depends on. Once made, it needs no Numba."""
    names = ("kernels/*", "native/*", "compiler", "derivatives", "workspace", "status")
    sources = [path.read_bytes() for name in names for path in sorted(_SOLVER.glob(f"{name}.py"))]
    versions = f"{machine_code.target()} {ca.__version__} {sys.version}".encode()
    return hashlib.sha256(b"".join([versions, *sources])).hexdigest()
