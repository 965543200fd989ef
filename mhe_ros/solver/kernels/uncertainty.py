"""Covariances beyond the solve: the arrival cost, the prediction, and those of earlier stages."""

import math

import numpy as np

from mhe_ros.solver.native.blocks import (
    add_product,
    bordered,
    diagonal,
    empty_sum,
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

from .linearise import add_prior, linearise_measurements
from .model import NALL, NE, NP, NR, NU, NX, NXP, NY, kernel, measurement, motion

# Exact dynamics can shrink a variance to nothing; its inverse has to stay finite.
RELATIVE_FLOOR, ABSOLUTE_FLOOR = 1e-12, 1e-24


def take_slopes_on_shadow(job: Job, node: Row, shared: Row, count: int) -> None:
    """The first node's H and g again, with the same residuals and weights."""
    quadratic = empty_sum(NALL, NALL)
    for index in range(count):
        if job.weights[index] != 0.0:
            y = load(job.measurements, index, NY)
            slopes = measurement((shared.shadow, shared.shadow_theta, y, shared.constants))[1]
            jacobian = join(left_columns(slopes, NXP), load(job.residuals, index, NR))
            add_product(quadratic, (job.weights[index] * jacobian).T, jacobian)
    node.cost = quadratic


@kernel
def marginalise(job: Job) -> bool:
    """Folds the first stage into the arrival cost of the second, and drops it.

    Returns False, and changes nothing, if the result is not finite.
    """
    shared, node = at(job.shared, 0), at(job.nodes, 0)
    node.x, e = load(job.states, 0, NX), load(job.noises, 0, NE)
    count = job.first_measurement[1]
    linearise_measurements(node, shared, (job.measurements, job.weights, job.residuals), 0, count)
    f, A, B, G = motion((node.x, load(job.inputs, 0, NU), shared.theta, e, shared.constants))
    if shared.use_shadow:
        take_slopes_on_shadow(job, node, shared, count)
        point = (shared.shadow, shared.shadow_input, shared.shadow_theta, zeros(NE, 1))
        _, A, B, G = motion(point + (shared.constants,))
    add_prior(node, shared)
    information, gradient, _ = unbordered(node.cost, NXP)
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
            W = node.G @ node.gain
            F = node.A - W @ following.P @ node.A
            window.m = F @ window.m + node.D - W @ (following.P @ node.D + following.p)
            window.Sigma = F @ window.Sigma @ F.T + W
