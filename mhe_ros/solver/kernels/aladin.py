"""Algorithms 1 and 2: Efficient Gauss-Newton ALADIN and Efficient Sensitivity Assisted ALADIN.

Both converge only locally. Under the safeguard, an iteration whose step is not the shortest so
far is a plain SQP iteration with a line search. And since a poor λ can throw a local solution
far off, Algorithm 1 discards one that moves further than the coupled QP did.
"""

import math
from typing import Any

from mhe_ros.solver.status import Status
from mhe_ros.solver.workspace import Job

from .local_nlp import (
    anchor_windows,
    hold_parameters,
    measure_lag,
    predict_windows,
    recall_windows,
    solve_windows,
)
from .model import kernel
from .sharing import share
from .steps import (
    evaluate,
    finish,
    move_parameters,
    solve_coupled_qp,
    split,
    take_step,
    verdict,
)

PROGRESS = 0.9


def solve_local_nlps(job: Job, team: Any, allowed_lag: float) -> None:
    hold_parameters(job)
    share(job, team, measure_lag, ())
    if team is not None and team.local_solver is not None:
        team.share(team.local_solver, job, allowed_lag)
    else:
        share(job, team, solve_windows, (allowed_lag,))


def predict_local_nlps(job: Job, team: Any) -> None:
    share(job, team, predict_windows, ())
    move_parameters(job, 1.0)


@kernel
def gn_aladin(job: Job, team: Any) -> tuple[int, int, float]:
    settings = job.shared[0]
    damping, limit = settings["damping"], settings["max_iterations"]
    shortest, on_course = math.inf, True
    split(job, team)
    for iteration in range(1, limit + 1):
        if on_course:
            share(job, team, anchor_windows, ())
            solve_local_nlps(job, team, 0.0)  # 1: X_i⁺
            if settings["safeguard"]:
                share(job, team, recall_windows, (shortest,))
            evaluate(job, team, 0.0, damping)  # 2 and 3: g_i, H_i, C_i
        step = solve_coupled_qp(job, team, damping)  # 4 and 5: λ, then μ_i and ΔX_i
        status = verdict(job, step, step)
        if status != Status.MAX_ITERATIONS:
            return finish(job, team, status, iteration, 1.0)
        if not take_step(job, team, damping):  # Y_i⁺
            return finish(job, team, Status.STALLED, iteration, 0.0)
        on_course = step < PROGRESS * shortest or not settings["safeguard"]
        shortest = min(shortest, step)
    return finish(job, team, Status.MAX_ITERATIONS, limit, 0.0)


@kernel
def sa_aladin(job: Job, team: Any) -> tuple[int, int, float]:
    settings = job.shared[0]
    damping, limit = settings["damping"], settings["max_iterations"]
    shortest = math.inf
    split(job, team)
    solve_local_nlps(job, team, 0.0)  # The first iteration is exact.
    for iteration in range(1, limit + 1):
        evaluate(job, team, 0.0, damping)  # 1: g_i, H_i, C_i, D_i
        step = solve_coupled_qp(job, team, damping)  # 2 and 3: λ, then μ_i and ΔX_i
        status = verdict(job, step, step)
        if status != Status.MAX_ITERATIONS or iteration == limit:
            return finish(job, team, status, iteration, 1.0)
        if step < PROGRESS * shortest or not settings["safeguard"]:
            predict_local_nlps(job, team)  # 4 and 5
            solve_local_nlps(job, team, settings["predictor_tolerance"])  # the footnote's rule
        elif not take_step(job, team, damping):
            return finish(job, team, Status.STALLED, iteration, 0.0)
        shortest = min(shortest, step)
    return finish(job, team, Status.MAX_ITERATIONS, limit, 0.0)
