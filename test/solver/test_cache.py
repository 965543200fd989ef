import os
import subprocess
import sys

import pytest

SCRIPT = """
import casadi as ca
from mhe_ros.solver import Model, Problem, Solver
x, u = ca.SX.sym("x"), ca.SX.sym("u")
model = Model(ca.Function("f", [x, u], [x + u]), ca.Function("h", [x], [x]), 1.0)
print(Solver(model).solve(Problem(model, [1.0], [3.0, 4.0], [0.0], [1.0])).states[0, 0])
"""
pytestmark = pytest.mark.slow


def solve_with(cache):
    """What the process said, once its answer is checked."""
    environment = {**os.environ, "MHE_ROS_CACHE": str(cache)}
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert float(done.stdout) == pytest.approx(2.0)  # the mean of 0, 3 and 4 − 1
    return done.stderr


def test_the_first_start_compiles_later_ones_load_and_damage_costs_only_time(tmp_path):
    assert "Compiling the solver" in solve_with(tmp_path)
    assert solve_with(tmp_path) == ""
    for path in tmp_path.rglob("*.nbc"):
        path.write_bytes(path.read_bytes()[:100])
    assert "doing without" in solve_with(tmp_path)


def test_a_cache_that_cannot_be_written_costs_only_time(tmp_path):
    (tmp_path / "file").touch()
    assert "No cache can be written" in solve_with(tmp_path / "file/cache")
