"""The shape of the source: which package may import which, and what the solver keeps to itself."""

import ast
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

import pytest

import mhe_ros
from mhe_ros import solver
from mhe_ros.solver.workspace import Job

SOURCE = Path(mhe_ros.__file__).parent
# A package imports only from those before it.
LAYERS = (
    *("errors", "moved", "geometry", "solver", "models", "parameters", "estimator", "offline"),
    *("messages", "files", "logs", "sim", "recordings", "commissioning", "ros", "cli", "__main__"),
)
# `Smoother` was released as a name of `estimator`, which looks it up on first use.
EXCEPTIONS = {("estimator/__init__.py", "mhe_ros.offline.smoother")}
SOLVERS_INTERFACE = {"model", "options", "status", "cache", "compiler", "mpi"} | {
    name for name in vars(solver) if name[0].isupper()
}
# The arrays that `Horizon` and the public results do not hand out under the same name.
SOLVERS_MEMORY = {"job", "_job", "shared", "_shared", "_engine", "first_measurement", "springs"}


@cache
def sources():
    files = sorted(SOURCE.rglob("*.py"))
    return {f.relative_to(SOURCE).as_posix(): ast.parse(f.read_text("utf-8")) for f in files}


def layer_of(file):
    return file.split("/")[0].removesuffix(".py")


def imports(file, tree):
    """Each as the full name of a module, and a name in it. Those inside functions count too."""
    package = ".".join(["mhe_ros", *file.split("/")[:-1]])
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((alias.name, "") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from ((module, alias.name) for alias in node.names)


def against_the_order(file, tree):
    below = LAYERS[LAYERS.index(layer_of(file)) + 1 :]
    for module, name in imports(file, tree):
        top, layer, *_ = f"{module}.{name}".split(".")
        if top == "mhe_ros" and layer in below and (file, module) not in EXCEPTIONS:
            yield f"{file} imports {module}"


def into_the_solver(file, tree):
    for module, name in imports(file, tree):
        parts = f"{module}.{name}".split(".")
        if parts[:2] == ["mhe_ros", "solver"] and parts[2] not in {"", *SOLVERS_INTERFACE}:
            yield f"{file} imports {module}.{name}"
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) != "self":
            of_solver = ast.unparse(node.value).endswith(("horizon", "solver"))
            if node.attr in SOLVERS_MEMORY or of_solver and node.attr.startswith("_"):
                yield f"{file}:{node.lineno} reaches for {ast.unparse(node)}"
        is_write = isinstance(node, ast.Subscript) and not isinstance(node.ctx, ast.Load)
        if is_write and "horizon." in ast.unparse(node.value):
            yield f"{file}:{node.lineno} writes to {ast.unparse(node)}"


def test_imports_point_one_way():
    inner = {file: tree for file, tree in sources().items() if file != "__init__.py"}
    assert [found for entry in inner.items() for found in against_the_order(*entry)] == []


def test_the_solver_owns_its_memory():
    assert {"shared", "first_measurement", "springs"} <= set(Job._fields)
    outside = {file: tree for file, tree in sources().items() if layer_of(file) != "solver"}
    assert [found for entry in outside.items() for found in into_the_solver(*entry)] == []


@pytest.mark.parametrize(
    ("library", "users"),
    [("rclpy", {"ros"}), ("rosbags", {"recordings"}), ("numba", {"solver"})],
)
def test_a_heavy_library_stays_in_its_layer(library, users):
    assert users == {
        layer_of(file)
        for file, tree in sources().items()
        if any(module.split(".")[0] == library for module, _ in imports(file, tree))
    }


@pytest.mark.parametrize(
    "line",
    [
        "from ..files import maps",
        "from .. import cli",
        "def late(): import mhe_ros.messages.intake",
        "from ..solver.workspace import Job",
        "from ..solver import engine",
        "self._horizon.job.states[0]",
        "window.horizon._shared['theta']",
        "self._horizon.parameters[:] = 0",
    ],
)
def test_a_breach_would_be_noticed(line):
    entry = "estimator/new.py", ast.parse(line)
    assert [*against_the_order(*entry), *into_the_solver(*entry)]
