"""Covariances beyond the solve: the arrival cost, the prediction, and those of earlier stages."""

import math

import numpy as np

from mhe_ros.solver.native.blocks import (
    bordered,
    diagonal,
    identity,
    join,
    largest,
    left_columns,
    stack,
    symmetric_inverse,
    unbordered,
    zeros,
)
from mhe_ros.solver.native.tables import Row, at, load, store
from mhe_ros.solver.workspace import Job

from .bounds import clamp
from .linearise import add_prior, add_squares, weigh
from .model import BOUNDED, NE, NETA, NP, NR, NU, NX, NXP, NY, kernel, measurement, motion

# Exact dynamics can shrink a variance to nothing; its inverse has to stay finite.
RELATIVE_FLOOR, ABSOLUTE_FLOOR = 1e-12, 1e-24


def leaving_cost(job: Job, node: Row, window: Row, shared: Row) -> None:
    """The first node's H and g. With a shadow, only the residuals and weights are the node's."""
    node.H, node.g, window.own_corner = zeros(NX, NX), zeros(NX, NETA), zeros(NETA, NETA)
    for index in range(job.first_measurement[1]):
        y = load(job.measurements, index, NY)
        r, by_x, by_eta = measurement((node.x, shared.theta, y, shared.constants))
        weigh(job, index, r)
        if shared.use_shadow:
            _, by_x, by_eta = measurement((shared.shadow, shared.shadow_theta, y, shared.constants))
        add_squares(node, window, job.weights[index], by_x, join(left_columns(by_eta, NP), r))
    add_prior(node, window, shared)


@kernel
def marginalise(job: Job) -> bool:
    """Folds the first stage into the arrival cost of the second, and drops it.

    Bounds play no part. Returns False, and changes nothing, if the result is not finite.
    """
    shared, node, window = at(job.shared, 0), at(job.nodes, 0), at(job.windows, 0)
    node.x, e = load(job.states, 0, NX), load(job.noises, 0, NE)
    count = job.first_measurement[1]
    leaving_cost(job, node, window, shared)
    f, A, B, G = motion((node.x, load(job.inputs, 0, NU), shared.theta, e, shared.constants))
    if shared.use_shadow:
        point = (shared.shadow, shared.shadow_input, shared.shadow_theta, zeros(NE, 1))
        _, A, B, G = motion(point + (shared.constants,))
    information, gradient, _ = unbordered(bordered(node.H, node.g, window.own_corner), NXP)
    updated = symmetric_inverse(information)

    transition = stack(join(A, B), join(zeros(NP, NX), identity(NP)))
    mean = stack(f - G @ e, shared.theta) - transition @ (updated @ gradient)
    noise = bordered(G @ G.T, zeros(NX, NP), zeros(NP, NP))
    covariance = transition @ updated @ transition.T + noise
    floor = RELATIVE_FLOOR * diagonal(covariance) + ABSOLUTE_FLOOR * identity(NXP)
    arrival = symmetric_inverse(covariance + floor)
    if not math.isfinite(largest(arrival) + largest(mean)):
        return False
    shared.prior_mean, shared.prior_information = mean, 0.5 * (arrival + arrival.T)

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
    return True


@kernel
def coast(job: Job, begin: int) -> None:
    """The warm start of new stages: from stage `begin` on, follow the dynamics with no noise."""
    shared, calm = at(job.shared, 0), zeros(NE, 1)
    for stage in range(begin, shared.length):
        x, u = load(job.states, stage, NX), load(job.inputs, stage, NU)
        store(job.states, stage + 1, motion((x, u, shared.theta, calm, shared.constants))[0])
        store(job.noises, stage, calm)


@kernel
def predict(job: Job) -> bool:
    """The last state and its covariance, one `next_input` later. False if not finite."""
    shared = at(job.shared, 0)
    x = load(job.states, shared.length, NX)
    f, A, B, G = motion((x, shared.next_input, shared.theta, zeros(NE, 1), shared.constants))
    covariance = join(A, B) @ shared.covariance @ join(A, B).T + G @ G.T
    floor = RELATIVE_FLOOR * diagonal(covariance) + ABSOLUTE_FLOOR * identity(NX)
    shared.predicted = f
    if BOUNDED:
        clamp(job, shared.predicted, 0, NX)
    shared.predicted_covariance = 0.5 * (covariance + covariance.T) + floor
    return math.isfinite(largest(f) + largest(covariance))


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
