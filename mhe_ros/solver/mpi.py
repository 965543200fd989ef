"""The same sub-window code across MPI ranks. Needs the `mpi` extra."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import MheError
from .model import ResidualModel
from .options import Options
from .problem import Problem, Solution
from .solver import Solver
from .team import Team
from .workspace import Job, aligned_zeros, window_record

__all__ = ["MpiSolver"]


class _Ranks(Team):
    """After each task, the ranks exchange their sub-windows' boundary records and nothing else."""

    def __init__(self, threads: int, communicator: Any, counts: list[int]) -> None:
        super().__init__(threads)
        self._communicator, self._counts = communicator, np.array(counts)

    def share(self, task: Callable[..., None], job: Job, *arguments: Any) -> None:
        super().share(task, job, *arguments)
        shared, everyone = job.shared[0], job.windows.view(np.uint8)
        own = job.windows[shared["first_window"] : shared["end_window"]].copy().view(np.uint8)
        self._communicator.Allgatherv(own, (everyone, self._counts * job.windows.itemsize))


class MpiSolver(Solver):
    """Each rank gives its own stretch of the horizon, in rank order, and gets that stretch back.

    A stretch ends at the state where the next begins. What is measured at that state counts on
    the later rank only. The prior, and the guess of the parameters, are those of rank 0.
    `Options.sub_windows` is the number on each rank. `covariance` is that of the horizon's end.
    """

    def __init__(
        self, model: ResidualModel, options: Options | None = None, communicator: Any = None
    ) -> None:
        options = options or Options()
        if options.algorithm == "ipopt" or not options.qp == options.local_solver == "compiled":
            raise MheError("only the compiled algorithms run under MPI")
        if communicator is None:
            try:
                from mpi4py import MPI
            except (ImportError, RuntimeError) as error:
                raise MheError(f"MPI needs the extra `mpi` (mpi4py and mpich): {error}") from None
            communicator = MPI.COMM_WORLD
        super().__init__(model, options)
        self._communicator = communicator

    def solve(self, problem: Problem, guess: ArrayLike | Solution | None = None) -> Solution:
        """All ranks must call this together, each with a guess for its own states."""
        engine = self._engine
        try:
            if guess is None or problem.length == 0:
                raise MheError("every rank needs at least one step, and a guess")
            job = self._load(problem, guess)
            share: int | MheError = engine.options.window_count(problem.length)
        except MheError as error:
            share = error  # Raising here would leave the other ranks waiting.
        counts = self._communicator.allgather(share)
        for rank, count in enumerate(counts):
            if isinstance(count, MheError):
                raise MheError(f"rank {rank}: {count}")
        job = job._replace(windows=aligned_zeros(sum(counts), window_record(problem.sizes)))
        first = sum(counts[: self._communicator.rank])
        engine.shared["window_count"][0], engine.shared["first_window"][0] = sum(counts), first
        engine.shared["end_window"][0] = first + counts[self._communicator.rank]
        self._communicator.Bcast(engine.shared["theta"])
        ranks = _Ranks(engine.options.threads or 1, self._communicator, counts)
        return self._unload(job, engine.run_with(ranks, job))

    def covariances(self, problem: Problem, solution: Solution) -> np.ndarray:
        raise MheError("the covariances of all stages need the whole horizon on one rank")
