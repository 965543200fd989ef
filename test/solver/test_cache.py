import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = """
import sys
import casadi as ca
from mhe_ros.solver import Model, Options, Problem, Solver
x, u = ca.SX.sym("x"), ca.SX.sym("u")
model = Model(ca.Function("f", [x, u], [x + u]), ca.Function("h", [x], [x]), 1.0)
solution = Solver(model).solve(Problem(model, [1.0], [3.0, 4.0], [0.0], [1.0]), [[0.0], [0.0]])
assert abs(solution.states[0, 0] - 2.0) < 1e-12  # the mean of 0, 3 and 4 − 1
"""
WITHOUT_NUMBA = "import sys; sys.modules['numba'] = None\n"
ROBOT = str(Path(__file__).parents[2] / "config/robot.yaml")
pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("cache")]


def start(cache, *arguments, **variables):
    environment = {**os.environ, "MHE_ROS_CACHE": str(cache), **variables}
    command = [sys.executable, *arguments]
    return subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, text=True)


def said(process, code=0):
    text = process.communicate(timeout=600)[1]
    assert process.returncode == code, text
    return text


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    """By two starts at once, beside a `coverage` that is as old as Ubuntu 24.04's."""
    cache, packages = tmp_path_factory.mktemp("cache"), tmp_path_factory.mktemp("packages")
    (packages / "coverage.py").write_text("import types\n")
    script = f"import sys; sys.path.insert(0, {str(packages)!r}){SCRIPT}import coverage"
    both = [start(cache, "-c", script) for _ in range(2)]
    assert "Compiling the solver" in "".join([said(process) for process in both])
    return cache


def test_a_later_start_needs_no_numba(filled):
    assert said(start(filled, "-c", WITHOUT_NUMBA + SCRIPT)) == ""
    assert [path.name for path in filled.glob("*/*")] == ["sqp.dsqp"]


def test_the_exit_reads_no_freed_memory(filled):
    """glibc overwrites what is freed, here with bytes that made Python crash on a kernel."""
    spoiling = {"MALLOC_PERTURB_": "2", "GLIBC_TUNABLES": "glibc.malloc.tcache_count=0"}
    script = SCRIPT + "sys.outlives_the_modules = Solver(model)"
    assert said(start(filled, "-c", script, PYTHONMALLOC="malloc", **spoiling)) == ""


def test_a_damaged_file_is_made_anew(filled, tmp_path):
    shutil.copytree(filled, tmp_path, dirs_exist_ok=True)
    [file] = tmp_path.glob("*/*")
    content = bytearray(file.read_bytes())
    content[len(content) // 2] ^= 1
    file.write_bytes(content)
    assert "is damaged" in said(start(tmp_path, "-c", SCRIPT))
    assert said(start(tmp_path, "-c", WITHOUT_NUMBA + SCRIPT)) == ""


@pytest.mark.parametrize(
    "change",
    [
        "import llvmlite.binding as llvm; llvm.get_host_cpu_name = lambda: 'other'",
        "import llvmlite; llvmlite.__version__ = '0.1'",
        "import casadi; casadi.__version__ = '0.1'",
    ],
)
def test_other_machines_do_not_take_the_code_and_a_numba_that_fails_is_named(filled, change):
    text = said(start(filled, "-c", WITHOUT_NUMBA + change + SCRIPT), code=1)
    assert "MheError: Numba as installed cannot compile" in text and "pip install" in text


def test_a_kernel_is_made_anew_when_a_module_that_it_imports_changes(tmp_path):
    (kernels := tmp_path / "part/kernels").mkdir(parents=True)
    source = "from ..limits import MOST\ndef bounds(x): return (-MOST, min(x, MOST)), x > MOST"
    (kernels / "bounds.py").write_text(source)
    for most in (1.5, 2.25):
        (tmp_path / "part/limits.py").write_text(f"MOST = {most}")
        script = f"""
from mhe_ros.solver.compiler import compiled
from part.kernels.bounds import bounds
assert compiled(bounds, 0.0)(2.0) == bounds(2.0) and bounds(9.0)[0][1] == {most}
"""
        path = os.pathsep.join([str(tmp_path), *sys.path])
        said(start(tmp_path / "cache", "-c", script, PYTHONPATH=path))


def test_a_cache_that_cannot_be_written_costs_only_time(tmp_path):
    (tmp_path / "file").touch()
    assert "No cache can be written" in said(start(tmp_path / "file/cache", "-c", SCRIPT))


def test_after_the_compile_command_the_robot_needs_no_numba(tmp_path):
    command = ["compile", "--params", ROBOT, "-p", "calibrate:=false"]
    assert "Compiling" in said(start(tmp_path, "-m", "mhe_ros", *command))
    drive = """
from mhe_ros import Config, Estimator
estimator = Estimator({1: (2.0, 0.0)}, Config(calibrate=False, initial_pose=(0.0, 0.0, 0.0)))
for step in range(100):
    estimator.add_velocity(0.1 * step, 0.0, 0.0)
    estimator.add_observations(0.1 * step, [(1 if step < 50 else None, 2.0, 0.0)])
    assert abs(estimator.update(0.1 * step).pose).max() < 1e-6
"""
    assert said(start(tmp_path, "-c", WITHOUT_NUMBA + drive)) == ""
