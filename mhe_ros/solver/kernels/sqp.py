"""Algorithm 3: Efficient Distributed SQP."""

from typing import Any

from mhe_ros.solver.status import Status
from mhe_ros.solver.workspace import Job

from .model import kernel
from .steps import evaluate, finish, solve_coupled_qp, split, take_step, verdict


@kernel
def dsqp(job: Job, team: Any) -> tuple[int, int, float]:
    damping, limit = job.shared[0]["damping"], job.shared[0]["max_iterations"]
    split(job, team)
    evaluate(job, team, 0.0, damping)  # 1: g_i, H_i, C_i, D_i
    step = 0.0
    for iteration in range(1, limit + 1):
        last_step = step
        step = solve_coupled_qp(job, team, damping)  # 2 and 3: λ, then μ_i and ΔX_i
        status = verdict(job, step, last_step)
        if status != Status.MAX_ITERATIONS:
            return finish(job, team, status, iteration, 1.0)
        if not take_step(job, team, damping):  # Y_i⁺, and 1 again
            return finish(job, team, Status.STALLED, iteration, 0.0)
    return finish(job, team, Status.MAX_ITERATIONS, limit, 0.0)
