"""Threads and MPI ranks. Run as a script, this file is one rank."""

import shutil
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

from mhe_ros import MheError
from mhe_ros.solver import Options, Problem, Solver, Status

sys.path.append(str(Path(__file__).parents[2] / "examples"))
import reactor
import tanks

LENGTH = 91
pytestmark = pytest.mark.slow


def stretch(begin=0, end=LENGTH):
    inflows, truth, readings = tanks.simulate(LENGTH)
    given = inflows[begin:end], readings[begin : end + 1], tanks.PRIOR_MEAN, tanks.PRIOR_VARIANCE
    return Problem(tanks.model, *given), truth[begin : end + 1]


def bounded_stretch(begin=0, end=LENGTH):
    """The reactor, with a gauge that reads so low that both bounds are met."""
    truth, readings = reactor.simulate(0, LENGTH)
    given = np.empty((end - begin, 0)), readings[begin : end + 1] - 3.2
    problem = Problem(reactor.model, *given, reactor.PRIOR_MEAN, reactor.PRIOR_VARIANCE)
    return problem, truth[begin : end + 1]


@pytest.mark.parametrize("algorithm", ["dsqp", "gn_aladin", "sa_aladin"])
def test_any_number_of_threads_gives_the_same_result(algorithm):
    alone, *shared = (
        Solver(tanks.model, Options(algorithm, threads=n)).solve(*stretch()) for n in (1, 2, 3, 50)
    )
    for solution in shared:
        assert solution.status == Status.CONVERGED
        np.testing.assert_allclose(solution.states, alone.states, rtol=0, atol=1e-10)
        np.testing.assert_allclose(solution.covariance, alone.covariance, rtol=0, atol=1e-10)


def test_a_short_horizon_starts_no_thread():
    before, solver = set(threading.enumerate()), Solver(tanks.model)
    solver.solve(*stretch())
    assert set(threading.enumerate()) <= before


@pytest.mark.parametrize("ranks", [2, 3])
def test_any_number_of_ranks_gives_the_same_result(ranks, tmp_path):
    pytest.importorskip("mpi4py", reason="the extra `mpi` is not installed")
    expected = Solver(tanks.model, Options(tolerance=1e-12)).solve(*stretch())
    mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
    command = [mpiexec, "-host", "127.0.0.1", "-n", str(ranks), sys.executable, __file__, tmp_path]
    subprocess.run(command, check=True, timeout=400)

    cuts = np.linspace(0, LENGTH, ranks + 1, dtype=int)
    bounded = Solver(reactor.model).solve(*bounded_stretch()).states
    assert (bounded < 1e-9).any(axis=0).all()
    for rank in range(ranks):
        own = bounded[cuts[rank] : cuts[rank + 1] + 1]
        np.testing.assert_allclose(np.load(tmp_path / f"{rank}.npy"), own, rtol=0, atol=1e-7)
        found = np.load(tmp_path / f"{rank}.npz")
        own = expected.states[cuts[rank] : cuts[rank + 1] + 1]
        np.testing.assert_allclose(found["states"], own, rtol=0, atol=1e-10)
        np.testing.assert_allclose(found["parameters"], expected.parameters, rtol=0, atol=1e-10)
        np.testing.assert_allclose(found["covariance"], expected.covariance, rtol=0, atol=1e-10)


if __name__ == "__main__":
    from mpi4py import MPI

    from mhe_ros.solver.mpi import MpiSolver

    rank = MPI.COMM_WORLD.rank
    cuts = np.linspace(0, LENGTH, MPI.COMM_WORLD.size + 1, dtype=int)
    problem, guess = stretch(*cuts[rank : rank + 2])
    solver = MpiSolver(tanks.model, Options(sub_windows=2 + rank, tolerance=1e-12))
    with pytest.raises(MheError, match="rank 1: the guess has shape"):  # on every rank
        solver.solve(problem, guess[1:] if rank == 1 else guess)
    np.savez(Path(sys.argv[1], f"{rank}.npz"), **solver.solve(problem, guess)._asdict())
    bounded = MpiSolver(reactor.model).solve(*bounded_stretch(*cuts[rank : rank + 2]))
    np.save(Path(sys.argv[1], f"{rank}.npy"), bounded.states)
