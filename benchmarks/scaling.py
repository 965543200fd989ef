"""Time and memory for each stage as the horizon grows; threads, MPI ranks, and the best N.

python benchmarks/scaling.py
"""

from __future__ import annotations

import math
import os
import shutil
import subprocess
import sys
import threading
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from mhe_ros.models import paper
from mhe_ros.solver import Options, Problem, Solver

LENGTHS = (25, 250, 2_500, 25_000, 250_000)
MODEL = paper.paper_model(noisy=True)
# A fixed number of iterations, so that every length does the same work for each stage.
FIXED = {"tolerance": 0.0, "max_iterations": 6}


def circling(length: int, part: int = 0, parts: int = 1) -> tuple[Problem, np.ndarray]:
    """The paper's noisy problem, for a robot that circles beside the station; and a guess."""
    random, speed, turn_rate = np.random.default_rng(0), 0.5, 0.25
    yaw = paper.PERIOD * turn_rate * np.arange(length + 1)
    position = 4 + np.cumsum(np.append(0, paper.PERIOD * speed * np.exp(1j * yaw[:-1])))
    truth = np.column_stack([position.real, position.imag, yaw])
    inputs = random.normal((speed, turn_rate), paper.INPUT_SIGMA, (length, 2))
    seen = random.normal(
        np.column_stack([abs(position), np.angle(position)]), paper.MEASUREMENT_SIGMA
    )
    begin, end = part * length // parts, (part + 1) * length // parts
    problem = Problem(MODEL, inputs[begin:end], seen[begin : end + 1], truth[0], [0.01] * 3)
    return problem, random.normal(truth, 0.05)[begin : end + 1]


def best_times(works: list[Callable[[], object]], rounds: int) -> list[float]:
    """They take turns, so that a change in the machine's pace hits all."""
    best = [math.inf] * len(works)
    for _ in range(rounds):
        for index, work in enumerate(works):
            began = time.perf_counter()
            work()
            best[index] = min(best[index], time.perf_counter() - began)
    return best


def rounds_for(length: int) -> int:
    return min(max(250_000 // length, 4), 500)


def subnormals(solver: Solver) -> int:
    """How many the last solve has left in the sweeps. Not every processor shows their cost."""
    nodes = solver._room[-3]
    sizes = [np.abs(nodes[name]) for name in ("P", "p", "PhiT", "dx", "mu")]
    return sum(int(((size > 0) & (size < np.finfo(float).tiny)).sum()) for size in sizes)


def solves(length: int, *settings: dict) -> list[Callable]:
    case = circling(length)
    return [partial(Solver(MODEL, Options(**FIXED, **s)).solve, *case) for s in settings]


def seconds_a_stage() -> dict[int, float]:
    """For one iteration on one thread."""

    def repeat(solve: Callable, times: int) -> None:
        for _ in range(times):
            solve()

    repeats = [max(25_000 // length, 1) for length in LENGTHS]
    pairs = list(zip(LENGTHS, repeats, strict=True))
    works = [partial(repeat, *solves(length, {"threads": 1}), times) for length, times in pairs]
    return {
        length: seconds / (length * times * FIXED["max_iterations"])
        for (length, times), seconds in zip(pairs, best_times(works, 6), strict=True)
    }


def side_by_side(first: Callable, second: Callable) -> None:
    """Two solves that share nothing: the most that this machine's second core gives."""
    thread = threading.Thread(target=second)
    thread.start()
    first()
    thread.join()


def peak_bytes(length: int) -> int:
    [solve] = solves(length, {"threads": 1})
    tracemalloc.start()
    solve()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def on_two_ranks() -> dict[int, float]:
    mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
    command = [mpiexec, "-host", "127.0.0.1", "-n", "2", sys.executable, __file__, "rank"]
    local = {**os.environ, "FI_PROVIDER": "shm", "UCX_TLS": "self,sm"}
    seconds = subprocess.check_output(command, env=local, text=True).split()
    return dict(zip(LENGTHS, map(float, seconds), strict=True))


def be_a_rank() -> None:
    from mpi4py import MPI

    from mhe_ros.solver.mpi import MpiSolver

    solver, rank = MpiSolver(MODEL, Options(**FIXED)), MPI.COMM_WORLD.rank
    for length in LENGTHS:
        [seconds] = best_times(
            [partial(solver.solve, *circling(length, rank, 2))], rounds_for(length)
        )
        if rank == 0:
            print(seconds)


def main() -> None:
    ranks, pace = on_two_ranks(), seconds_a_stage()
    columns = "ns a stage and iteration | bytes a stage | 2 threads | 2 ranks | 2 separate solves"
    print(f"| L | {columns} | threads differ by |")
    print("|---" * 7 + "|")
    for length in LENGTHS:
        works = solves(length, {"threads": 1}, {"threads": 2})
        separate = partial(side_by_side, works[0], *solves(length, {"threads": 1}))
        one, two, both = best_times([*works, separate], rounds_for(length))
        alone, shared = (work() for work in works)
        cells = (
            f"{1e9 * pace[length]:.0f}",
            f"{peak_bytes(length) / length:.0f}",
            *(f"{one / seconds:.2f} ×" for seconds in (two, ranks[length], both / 2)),
            f"{np.abs(alone.states - shared.states).max():.0e}",
        )
        print(f"| {length} | {' | '.join(cells)} |", flush=True)

    print("\nTime against that with N = √L:\n\n| L | threads | N = 1 | 2 | √L / 4 | 4 √L | L |")
    print("|---" * 7 + "|")
    for length, threads in ((25, 1), (250_000, 1), (250_000, 2)):
        root = round(math.sqrt(length))
        counts = (root, 1, 2, max(root // 4, 1), 4 * root, length)
        works = solves(length, *({"sub_windows": n, "threads": threads} for n in counts))
        usual, *others = best_times(works, rounds_for(length) * 3 // 4)
        print(f"| {length} | {threads} | {' | '.join(f'{t / usual:.2f}' for t in others)} |")
    unsplit = Solver(MODEL, Options(sub_windows=1, **FIXED))
    unsplit.solve(*circling(LENGTHS[-1]))
    print(f"\nSubnormal numbers in the sweeps of the longest, with N = 1: {subnormals(unsplit)}")


if __name__ == "__main__":
    be_a_rank() if sys.argv[1:] == ["rank"] else main()
