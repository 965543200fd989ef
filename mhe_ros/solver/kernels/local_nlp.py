"""ALADIN's local problem, with θ held: min J_i + λᵀA_i X + ½ρ|X − Y|² subject to F_i(X) = 0."""

from mhe_ros.solver.native.blocks import (
    dot,
    identity,
    largest,
    left_columns,
    stack,
    symmetric_inverse,
    zeros,
)
from mhe_ros.solver.native.tables import at
from mhe_ros.solver.workspace import Job

from .coupled_qp import condense, expand
from .linearise import linearise
from .model import NE, NP, NREST, NX, kernel
from .steps import HALVINGS, PENALTY, ROUNDING

LOCAL_ITERATIONS = 50


def newton_step(job: Job, index: int) -> None:
    """−M⁻¹φ: the Newton step on the local KKT conditions, from the last linearisation."""
    shared, window = at(job.shared, 0), at(job.windows, index)
    condense(job, window, shared.rho, shared.rho)
    eta = stack(shared.dtheta, left_columns(identity(NREST), 1))
    slope = window.j @ eta + window.Phi.T @ window.lam_b - window.lam_a
    window.dza = -(symmetric_inverse(window.J) @ slope)
    expand(job.nodes, window, shared)


def local_merit(job: Job, index: int) -> float:
    window, rho = at(job.windows, index), at(job.shared, 0).rho
    first, last = at(job.nodes, window.first_node), at(job.nodes, window.first_node + window.length)
    merit = window.cost + window.strain + PENALTY * window.penalty
    merit += dot(window.lam_b, last.x - last.anchor) - dot(window.lam_a, first.x - first.anchor)
    for k in range(window.first_node, window.first_node + window.length + 1):
        distance = at(job.nodes, k).x - at(job.nodes, k).anchor
        merit += 0.5 * rho * dot(distance, distance)
    return merit


@kernel
def hold_parameters(job: Job) -> None:
    at(job.shared, 0).dtheta = zeros(NP, 1)


@kernel
def anchor_windows(job: Job, begin: int, end: int) -> None:
    """Y_i ← the present iterate."""
    for index in range(begin, end):
        window = at(job.windows, index)
        for k in range(window.first_node, window.first_node + window.length + 1):
            at(job.nodes, k).anchor = at(job.nodes, k).x


@kernel
def recall_windows(job: Job, begin: int, end: int, reach: float) -> None:
    """X_i ← Y_i wherever the two are further apart than `reach`."""
    for index in range(begin, end):
        window, distance = at(job.windows, index), 0.0
        own = range(window.first_node, window.first_node + window.length + 1)
        for k in own:
            distance = max(distance, largest(at(job.nodes, k).x - at(job.nodes, k).anchor))
        if distance > reach:
            for k in own:
                at(job.nodes, k).x = at(job.nodes, k).anchor


@kernel
def measure_lag(job: Job, begin: int, end: int) -> None:
    """How far each sub-window is from its local KKT conditions, as the Newton step to them."""
    for index in range(begin, end):
        window = at(job.windows, index)
        own = range(window.first_node, window.first_node + window.length + 1)
        for k in own:
            at(job.nodes, k).lag_mu = at(job.nodes, k).mu
        linearise(job, index, index, 0.0)
        newton_step(job, index)
        window.lag = window.step
        for k in own:
            node = at(job.nodes, k)
            node.lag_x, node.lag_e = node.dx, node.de
            change = node.mu - node.lag_mu
            node.mu, node.lag_mu = node.lag_mu, change


@kernel
def solve_windows(job: Job, begin: int, end: int, allowed_lag: float) -> None:
    """Solves the local NLP, by SQP, wherever the lag is more than allowed."""
    tolerance = at(job.shared, 0).tolerance
    for index in range(begin, end):
        window = at(job.windows, index)
        if window.lag <= allowed_lag:
            continue
        for _ in range(LOCAL_ITERATIONS):
            newton_step(job, index)
            if not window.step > max(0.1 * tolerance, 1e-13) or not search_line(job, index):
                break
        for k in range(window.first_node, window.first_node + window.length + 1):
            node = at(job.nodes, k)
            node.lag_x, node.lag_e, node.lag_mu = zeros(NX, 1), zeros(NE, 1), zeros(NX, 1)


def search_line(job: Job, index: int) -> bool:
    merit = local_merit(job, index)
    length = advance = 1.0
    for _ in range(HALVINGS):
        linearise(job, index, index, advance)
        if local_merit(job, index) <= merit + ROUNDING * (1.0 + abs(merit)):
            return True
        length *= 0.5
        advance = -length
    linearise(job, index, index, -2.0 * length)
    return False


@kernel
def predict_windows(job: Job, begin: int, end: int) -> None:
    """Y_i ← X_i + ΔX_i, and X_i follows by the tangent predictor.

    φ is linear in ξ, so the Newton step for the new ξ is −M⁻¹(φ + N Δξ): the predictor with
    the KKT residual added. Taking off the lag, −M⁻¹φ, leaves the pure predictor of the paper.
    """
    pure = 1.0 if at(job.shared, 0).pure_predictor else 0.0
    for index in range(begin, end):
        window = at(job.windows, index)
        own = range(window.first_node, window.first_node + window.length + 1)
        for k in own:
            at(job.nodes, k).anchor = at(job.nodes, k).x + at(job.nodes, k).dx
        newton_step(job, index)
        for k in own:
            node = at(job.nodes, k)
            node.x += node.dx - pure * node.lag_x
            node.e += node.de - pure * node.lag_e
            node.mu -= pure * node.lag_mu
