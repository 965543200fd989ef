"""Who works on the sub-windows.

With `team=None` an algorithm is one compiled call, which visits them in turn. With a team
(threads, MPI ranks or a baseline) it runs as Python, and hands the same kernels out.
"""

from typing import Any

from mhe_ros.solver.workspace import Job


def share(job: Job, team: Any, task: Any, arguments: tuple[Any, ...]) -> None:
    """Calls `task(job, begin, end, *arguments)` on ranges that cover the sub-windows."""
    if team is None:
        task(job, 0, job.shared[0]["window_count"], *arguments)
    else:
        team.share(task, job, *arguments)
