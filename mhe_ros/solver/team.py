"""Runs the sub-windows' kernels from Python, on one thread or several."""

from __future__ import annotations

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any

from .workspace import Job

# Waking a thread costs about as much as this many stages of a three-state model.
STAGES_PER_THREAD = 2000
STAGES_PER_PIECE = 8000


def paying_threads(length: int) -> int:
    if length < 2 * STAGES_PER_THREAD:
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, length // STAGES_PER_THREAD)


class Team:
    """Its threads sleep between tasks, and end with it.

    `qp` and `local_solver` stand in for the compiled coupled QP and local NLPs.
    """

    def __init__(
        self,
        threads: int,
        qp: Callable[..., None] | None = None,
        local_solver: Callable[..., None] | None = None,
    ) -> None:
        self.threads, self.qp, self.local_solver = threads, qp, local_solver
        self._pool = ThreadPoolExecutor(max(threads - 1, 1), "mhe_ros")

    def share(self, task: Callable[..., None], job: Job, *arguments: Any) -> None:
        """Calls `task(job, begin, end, *arguments)` on ranges that cover our sub-windows."""
        begin, end = int(job.shared["first_window"][0]), int(job.shared["end_window"][0])
        # Whoever is free takes the next piece, so that a slow core does not hold up the others.
        count = self.threads * max(len(job.nodes) // (self.threads * STAGES_PER_PIECE), 1)
        cuts = [begin + (end - begin) * piece // count for piece in range(count + 1)]
        pieces = iter(list(pairwise(cuts)))

        def work() -> None:
            for first, last in pieces:
                task(job, first, last, *arguments)

        others = [self._pool.submit(work) for _ in range(1, self.threads)]
        try:
            work()
        finally:
            for other in others:
                other.result()
