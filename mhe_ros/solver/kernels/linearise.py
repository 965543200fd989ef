"""Step 1 of each algorithm: g_i, H_i, C_i and D_i of one sub-window, stage by stage."""

import math

import numpy as np

from mhe_ros.solver.native.blocks import (
    Block,
    absolute_dot,
    add_product,
    bordered,
    dot,
    empty_sum,
    identity,
    join,
    stack,
    zeros,
)
from mhe_ros.solver.native.tables import Row, at, load, store
from mhe_ros.solver.workspace import Job

from .model import (
    CURVATURE,
    NALL,
    NU,
    NY,
    measurement,
    measurement_curvature,
    motion,
    motion_curvature,
)

GROSS = 16.0  # A squared error this many times the squared threshold carries no weight at all.


def robust_loss(
    squared: float, tail_threshold: float, outlier_threshold: float
) -> tuple[float, float]:
    """Twice the cost of a squared error, and its weight.

    Quadratic, then logarithmic in the tail; for outliers it levels off, as in dynamic
    covariance scaling.
    """
    knee = outlier_threshold * outlier_threshold
    tail = min(tail_threshold * tail_threshold, knee)
    if not squared > tail:
        return squared, 1.0
    loss = tail * (1.0 + math.log(min(squared, knee) / tail))
    if squared <= knee:
        return loss, tail / squared
    scale = 2.0 * knee / (knee + min(squared, GROSS * knee))
    weight = tail / knee * scale * scale if squared < GROSS * knee else 0.0
    return loss + 2.0 * tail * (1.0 - scale), weight


def linearise_measurements(
    node: Row, shared: Row, tables: tuple[np.ndarray, ...], begin: int, end: int
) -> float:
    """Starts the node's H and g from its measurements, and returns their cost."""
    measurements, weights, residuals = tables
    x, theta, constants = node.x, shared.theta, shared.constants
    quadratic, total = empty_sum(NALL, NALL), 0.0
    for index in range(begin, end):
        y = load(measurements, index, NY)
        r, jacobian = measurement((x, theta, y, constants))
        store(residuals, index, r)
        if shared.hold_weights:
            weight = weights[index]
            loss = weight * dot(r, r)
        else:
            loss, weight = robust_loss(dot(r, r), shared.tail_threshold, shared.outlier_threshold)
            weights[index] = weight
        if weight != 0.0:
            add_product(quadratic, (weight * jacobian).T, jacobian)
            if CURVATURE and shared.exact_hessian:
                curvature = measurement_curvature((x, theta, y, constants, weight * r))[0]
                add_product(quadratic, identity(NALL), curvature)
        total += 0.5 * loss
    node.cost = quadratic
    return total


def add_prior(node: Row, shared: Row) -> float:
    """Adds the arrival cost to the first node, and returns its value."""
    error = stack(node.x, shared.theta) - shared.prior_mean
    gradient = shared.prior_information @ error
    node.cost += bordered(shared.prior_information, gradient, zeros(1, 1))
    return 0.5 * dot(error, gradient)


def linearise_motion(node: Row, shared: Row, u: Block, following: Block) -> None:
    f, A, B, G = motion((node.x, u, shared.theta, node.e, shared.constants))
    node.defect = f - following
    node.A, node.G = A, G
    node.D = join(B, node.defect - G @ node.e)
    if CURVATURE and shared.exact_hessian:
        point = (node.x, u, shared.theta, node.e, shared.constants, node.mu)
        node.cost += motion_curvature(point)[0]


def linearise(job: Job, index: int, advance: float) -> None:
    """Moves sub-window `index` by `advance` times its step, and linearises it there."""
    shared, window = at(job.shared, 0), at(job.windows, index)
    tables = job.measurements, job.weights, job.residuals
    measurement_cost = cost = penalty = 0.0
    for k in range(window.length, -1, -1):
        node, stage = at(job.nodes, window.first_node + k), window.first_stage + k
        if advance != 0.0:
            node.x += advance * node.dx
            node.e += advance * node.de
        # What is measured at z^b belongs to the next sub-window, if there is one.
        measured = k < window.length or index == shared.window_count - 1
        begin, end = job.first_measurement[stage], job.first_measurement[stage + measured]
        measurement_cost += linearise_measurements(node, shared, tables, begin, end)
        if k < window.length:
            following = at(job.nodes, window.first_node + k + 1)
            linearise_motion(node, shared, load(job.inputs, stage, NU), following.x)
            cost += 0.5 * dot(node.e, node.e)
            penalty += absolute_dot(node.mu, node.defect)
    first = at(job.nodes, window.first_node)
    if index == 0:
        cost += add_prior(first, shared)
    window.cost, window.measurement_cost = cost + measurement_cost, measurement_cost
    window.penalty = penalty
    window.za, window.zb = first.x, at(job.nodes, window.first_node + window.length).x
