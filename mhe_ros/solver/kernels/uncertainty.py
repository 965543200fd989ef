"""Covariances beyond the solve: the arrival cost, the prediction, and those of earlier stages."""

import math

import numpy as np

from mhe_ros.solver.native.blocks import (
    blank,
    bordered,
    diagonal,
    entry,
    identity,
    inverse_factors,
    join,
    largest,
    left_columns,
    pick,
    set_row,
    stack,
    symmetric_inverse,
    unbordered,
    widened,
    zeros,
)
from mhe_ros.solver.native.expressions import LANES
from mhe_ros.solver.native.tables import Row, at, load, store
from mhe_ros.solver.workspace import Job

from .bounds import clamp
from .linearise import add_prior, add_squares, weigh
from .model import BOUNDED, NE, NETA, NP, NR, NREST, NU, NX, NY, kernel, measurement, motion

# Exact dynamics can shrink a variance to nothing; its inverse has to stay finite.
RELATIVE_FLOOR, ABSOLUTE_FLOOR = 1e-12, 1e-24


def leaving_cost(job: Job, node: Row, window: Row, shared: Row) -> None:
    """The first node's H and g. With a shadow, only the residuals and weights are the node's."""
    node.H, node.g, window.own_corner = zeros(NX, NX), zeros(NX, NETA), zeros(NETA, NETA)
    count, values = job.first_measurement[1], blank(LANES, NY)
    for first in range(0, count, LANES):
        for lane in range(LANES):  # Spare lanes repeat the last measurement.
            set_row(values, lane, load(job.measurements, min(first + lane, count - 1), NY))
        r, _, _ = measurement((node.x, shared.theta, values.T, shared.constants))
        point = (shared.shadow, shared.shadow_theta, values.T, shared.constants)
        _, by_x, by_eta = measurement(point)
        for index in range(first, min(first + LANES, count)):
            lane = index - first
            weigh(job, index, pick(r, lane))
            slopes = join(left_columns(pick(by_eta, lane), NP), widened(pick(r, lane), NREST))
            add_squares(node, window, job.weights[index], pick(by_x, lane), slopes)
    add_prior(node, window, shared)


@kernel
def marginalise(job: Job, use_shadow: bool) -> bool:
    """Folds the first stage into the arrival cost of the second, and drops it.

    Bounds play no part. Returns False, and changes nothing, if the result is not finite.
    """
    shared, node, window = at(job.shared, 0), at(job.nodes, 0), at(job.windows, 0)
    node.x, u, e = load(job.states, 0, NX), load(job.inputs, 0, NU), load(job.noises, 0, NE)
    f = motion((node.x, u, shared.theta, e, shared.constants, zeros(NX, 1)))[0]
    if use_shadow:
        node.e = zeros(NE, 1)
    else:
        shared.shadow, shared.shadow_input, shared.shadow_theta, node.e = node.x, u, shared.theta, e
    point = (shared.shadow, shared.shadow_input, shared.shadow_theta, node.e, shared.constants, f)
    apart, A, D, G = motion(point)
    leaving_cost(job, node, window, shared)

    # Given θ, the first state is x + m η with the covariance Σ. What is left is a cost on θ.
    Sigma = symmetric_inverse(node.H)
    m = -(Sigma @ node.g)
    curvature, slope, _ = unbordered(window.own_corner + node.g.T @ m, NP)
    theta_covariance = symmetric_inverse(curvature)
    dtheta = -(theta_covariance @ left_columns(slope, 1))
    dx, B = m @ stack(dtheta, left_columns(identity(NREST), 1)), left_columns(D, NP)
    mean = stack(f - G @ e + A @ dx + B @ dtheta, shared.theta + dtheta)

    sensitivity, spread = A @ left_columns(m, NP) + B, A @ Sigma @ A.T + G @ G.T
    variances = diagonal(spread + sensitivity @ theta_covariance @ sensitivity.T)
    own = symmetric_inverse(spread + RELATIVE_FLOOR * variances + ABSOLUTE_FLOOR * identity(NX))
    cross = -(own @ sensitivity)
    arrival = bordered(own, cross, curvature - sensitivity.T @ cross)
    if not math.isfinite(largest(arrival) + largest(mean)):
        return False
    shared.prior_mean, shared.prior_information = mean, 0.5 * (arrival + arrival.T)
    shared.shadow = f + apart
    drop_first_stage(job)
    return True


def drop_first_stage(job: Job) -> None:
    shared, count = at(job.shared, 0), job.first_measurement[1]
    shared.length -= 1
    for index in range(job.first_measurement[shared.length + 2] - count):
        store(job.measurements, index, load(job.measurements, index + count, NY))
        store(job.residuals, index, load(job.residuals, index + count, NR))
        job.weights[index] = job.weights[index + count]
    for stage in range(shared.length + 2):
        job.first_measurement[stage] = job.first_measurement[stage + 1] - count
    for stage in range(shared.length + 1):
        store(job.states, stage, load(job.states, stage + 1, NX))
    for stage in range(shared.length):
        store(job.noises, stage, load(job.noises, stage + 1, NE))
        store(job.inputs, stage, load(job.inputs, stage + 1, NU))


@kernel
def coast(job: Job, begin: int) -> None:
    """The warm start of new stages: from stage `begin` on, follow the dynamics with no noise."""
    shared, calm = at(job.shared, 0), zeros(NE, 1)
    for stage in range(begin, shared.length):
        x, u = load(job.states, stage, NX), load(job.inputs, stage, NU)
        f = motion((x, u, shared.theta, calm, shared.constants, zeros(NX, 1)))[0]
        store(job.states, stage + 1, f)
        store(job.noises, stage, calm)


@kernel
def predict(job: Job) -> float:
    """The last state and its covariance, one `next_input` later.

    Returns the determinant of the correlations, or zero unless all is finite and definite.
    """
    shared = at(job.shared, 0)
    x = load(job.states, shared.length, NX)
    point = (x, shared.next_input, shared.theta, zeros(NE, 1), shared.constants, zeros(NX, 1))
    f, A, D, G = motion(point)
    transition = join(A, left_columns(D, NP))
    covariance = transition @ shared.covariance @ transition.T + G @ G.T
    floor = RELATIVE_FLOOR * diagonal(covariance) + ABSOLUTE_FLOOR * identity(NX)
    shared.predicted = f
    if BOUNDED:
        clamp(job, shared.predicted, 0, NX)
    shared.predicted_covariance = 0.5 * (covariance + covariance.T) + floor
    if not math.isfinite(largest(f) + largest(covariance)):
        return 0.0
    determinant, (_, inverse_pivots) = 1.0, inverse_factors(shared.predicted_covariance)
    for row in range(NX):
        if not entry(inverse_pivots, row, 0) > 0.0:
            return 0.0
        determinant /= entry(inverse_pivots, row, 0) * entry(shared.predicted_covariance, row, row)
    return determinant


@kernel
def smoothed_covariances(job: Job, covariances: np.ndarray) -> None:
    """The covariance of (x, θ) at every stage, after the solve of an unsplit horizon."""
    shared, window = at(job.shared, 0), at(job.windows, 0)
    for stage in range(shared.length + 1):
        sensitivity = left_columns(window.m, NP)
        cross = sensitivity @ shared.theta_covariance
        own = window.Sigma + cross @ sensitivity.T
        store(covariances, stage, bordered(own, cross, shared.theta_covariance))
        if stage < shared.length:  # Given θ, the posterior is a Markov chain.
            node, following = at(job.nodes, stage), at(job.nodes, stage + 1)
            W = node.G @ node.U.T @ diagonal(node.d) @ node.U @ node.G.T
            F = node.A - W @ following.P @ node.A
            window.m = F @ window.m + node.D - W @ (following.P @ node.D + following.p)
            window.Sigma = F @ window.Sigma @ F.T + W
