"""The steps that the algorithms share."""

import math
from typing import Any

from mhe_ros.solver.native.blocks import absolute_dot, bordered, largest, left_columns
from mhe_ros.solver.native.tables import at
from mhe_ros.solver.status import Status
from mhe_ros.solver.workspace import Job

from .bounded_qp import any_pinned, condense_without_springs, solve_bounded_qp
from .bounds import clamp, release_springs, soften
from .coupled_qp import condense, coordinate, expand_windows
from .linearise import linearise
from .model import BOUNDED, CURVATURE, NP, NX, kernel
from .sharing import share
from .splitting import gather, scatter

HALVINGS = 12
PENALTY = 1.5  # Any factor above 1 makes the SQP step a descent direction of the merit.
ROUNDING = 1e-11
NO_BETTER = 0.99
NODES_AT_ONCE = 40  # They are still in the cache when they are condensed.


@kernel
def evaluate_windows(job: Job, begin: int, end: int, advance: float, damping: float) -> None:
    first = begin
    while first < end:
        until = min(first + 1 + NODES_AT_ONCE // (at(job.windows, first).length + 1), end)
        linearise(job, first, until - 1, advance)
        if not BOUNDED:  # Otherwise they wait for their springs.
            for index in range(first, until):
                condense(job, at(job.windows, index), damping, 0.0)
        first = until


@kernel
def move_parameters(job: Job, advance: float) -> None:
    shared = at(job.shared, 0)
    if advance != 0.0:
        shared.theta += advance * shared.dtheta


@kernel
def clamp_parameters(job: Job) -> None:
    clamp(job, at(job.shared, 0).theta, NX, NP)


@kernel
def totals(job: Job) -> tuple[float, float, float]:
    """The cost, the merit and the length of the step.

    The merit adds each constraint's violation, weighted by its own multiplier.
    """
    shared = at(job.shared, 0)
    cost = strain = penalty = step = shared.measurement_cost = 0.0
    shared.lightest = 1.0
    for index in range(shared.window_count):
        window = at(job.windows, index)
        cost += window.cost
        shared.measurement_cost += window.measurement_cost
        shared.lightest = min(shared.lightest, window.lightest)
        strain += window.strain
        penalty += window.penalty
        if index > 0:
            penalty += absolute_dot(window.lam_a, at(job.windows, index - 1).zb - window.za)
        step = max(step, window.step) if math.isfinite(window.step) else math.inf
    return cost, cost + strain + PENALTY * penalty, step


@kernel
def read_covariance(job: Job) -> bool:
    """The sweep for λ is a Kalman filter over the boundaries: it ends at the covariance of x_L."""
    shared = at(job.shared, 0)
    sensitivity = left_columns(shared.m, NP)
    cross = sensitivity @ shared.theta_covariance
    own = shared.Sigma + cross @ sensitivity.T
    covariance = bordered(own, cross, shared.theta_covariance)
    shared.covariance = 0.5 * (covariance + covariance.T)
    return math.isfinite(largest(covariance))


def split(job: Job, team: Any) -> None:
    job.shared[0]["exact_hessian"] = CURVATURE
    share(job, team, scatter, ())
    if BOUNDED:
        soften(job)
        share(job, team, release_springs, ())


def evaluate(job: Job, team: Any, advance: float, damping: float) -> None:
    """Moves by `advance` steps; then each sub-window linearises and condenses itself."""
    move_parameters(job, advance)
    share(job, team, evaluate_windows, (advance, damping))


def solve_coupled_qp(job: Job, team: Any, damping: float) -> float:
    """λ, then every μ_i and ΔX_i. Returns the step's length, infinite if there is no step."""
    if BOUNDED:
        return solve_bounded_qp(job, team, damping)
    if team is not None and team.qp is not None:
        team.qp(job, damping)
    else:
        coordinate(job, damping)
        share(job, team, expand_windows, ())
    return totals(job)[2]


def take_step(job: Job, team: Any, damping: float) -> bool:
    """Takes the step, halved until the merit falls, and evaluates there. False: none will do.

    An exact Hessian may point uphill. Then the next step is Gauss-Newton's, from the same place.
    """
    shared, merit = job.shared[0], totals(job)[1]
    bound, was_exact = merit + ROUNDING * (1.0 + merit), shared["exact_hessian"] != 0
    shared["exact_hessian"] = CURVATURE
    length = advance = 1.0
    for _ in range(HALVINGS):
        evaluate(job, team, advance, damping)
        if totals(job)[1] <= bound or not shared["safeguard"]:
            return True
        length *= 0.5
        advance = -length
    shared["exact_hessian"] = 0
    evaluate(job, team, -2.0 * length, damping)
    return was_exact


def verdict(job: Job, step: float, last_step: float) -> Status:
    """MAX_ITERATIONS stands for "go on". `last_step` is 0 if there was none.

    Steps that shrink by a factor leave an error of about that factor times the last of them;
    the estimate here is on the safe side of that.
    """
    if not math.isfinite(totals(job)[0]):
        return Status.NOT_FINITE
    if BOUNDED and job.shared[0]["violation"] > NO_BETTER * job.shared[0]["last_violation"] > 0.0:
        return Status.INFEASIBLE
    if not math.isfinite(step):
        return Status.SINGULAR
    if last_step == 0.0 and step <= job.shared[0]["trusted_step"]:
        return Status.CONVERGED
    error = step * min(1.0, 2.0 * step / last_step + 0.1) if last_step > 0.0 else step
    return Status.CONVERGED if error <= job.shared[0]["tolerance"] else Status.MAX_ITERATIONS


def finish(
    job: Job, team: Any, status: Status, iterations: int, advance: float
) -> tuple[int, int, float]:
    """Writes the solution, `advance` steps on, and its covariance. A failure writes nothing."""
    shared = job.shared[0]
    if BOUNDED and shared["violation"] > 0.0:
        return Status.INFEASIBLE.value, iterations, math.inf
    if status == Status.SINGULAR or status == Status.NOT_FINITE:
        return status.value, iterations, math.inf
    plain = team is None and not CURVATURE and shared["damping"] == 0.0
    if status != Status.CONVERGED or not plain or (BOUNDED and any_pinned(job)):
        # Damping, curvature and bounds shape the steps only: they must not enter the covariance.
        shared["exact_hessian"] = 0
        evaluate(job, team, advance, 0.0)
        if BOUNDED:
            condense_without_springs(job, team)
        coordinate(job, 0.0)
        advance = 0.0
    cost = totals(job)[0]
    if not (read_covariance(job) and math.isfinite(cost)):
        return Status.NOT_FINITE.value, iterations, math.inf
    move_parameters(job, advance)
    if BOUNDED:
        clamp_parameters(job)
    share(job, team, gather, (advance,))
    return status.value, iterations, cost
