"""Step 1 of each algorithm: g_i, H_i, C_i and D_i of one sub-window, stage by stage."""

import math

from mhe_ros.solver.native.blocks import (
    Block,
    absolute_dot,
    add_product,
    blank,
    bordered,
    dot,
    join,
    pick,
    set_row,
    stack,
    unbordered,
    zeros,
)
from mhe_ros.solver.native.expressions import LANES
from mhe_ros.solver.native.tables import Row, at, load, store
from mhe_ros.solver.workspace import Job

from .bounds import stretch_springs
from .model import (
    BOUNDED,
    CURVATURE,
    NE,
    NETA,
    NU,
    NX,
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


def weigh(job: Job, index: int, r: Block) -> float:
    """Records a measurement's residual and weight, and returns its cost."""
    shared = at(job.shared, 0)
    store(job.residuals, index, r)
    if shared.hold_weights:
        return 0.5 * job.weights[index] * dot(r, r)
    loss, weight = robust_loss(dot(r, r), shared.tail_threshold, shared.outlier_threshold)
    job.weights[index] = weight
    return 0.5 * loss


def add_squares(node: Row, window: Row, weight: float, by_x: Block, by_eta: Block) -> None:
    """Adds ½ weight |by_x Δx + by_eta η|² to the node's cost."""
    if weight != 0.0:
        weighted = (weight * by_x).T
        add_product(node.H, weighted, by_x)
        add_product(node.g, weighted, by_eta)
        add_product(window.own_corner, by_eta.T, weight * by_eta)


def add_quadratic(node: Row, window: Row, quadratic: Block) -> None:
    """Adds a quadratic form in (Δx, η) to the node's cost."""
    H, g, corner = unbordered(quadratic, NX)
    node.H += H
    node.g += g
    window.own_corner += corner


def linearise_measurements(job: Job, window: Row) -> float:
    """Adds the measurements of the sub-window's stages to their nodes, and returns their cost."""
    shared, firsts = at(job.shared, 0), job.first_measurement
    states, values = blank(LANES, NX), blank(LANES, NY)
    to_node, end = (
        window.first_node - window.first_stage,
        firsts[window.first_stage + window.own_stages],
    )
    ahead = stage = window.first_stage
    total = 0.0
    for first in range(firsts[stage], end, LANES):
        for lane in range(LANES):  # Spare lanes repeat the last measurement.
            index = min(first + lane, end - 1)
            while firsts[ahead + 1] <= index:
                ahead += 1
            set_row(states, lane, at(job.nodes, to_node + ahead).x)
            set_row(values, lane, load(job.measurements, index, NY))
        r, by_x, by_eta = measurement((states.T, shared.theta, values.T, shared.constants))
        for index in range(first, min(first + LANES, end)):
            while firsts[stage + 1] <= index:
                stage += 1
            node, lane = at(job.nodes, to_node + stage), index - first
            total += weigh(job, index, pick(r, lane))
            weight = job.weights[index]
            add_squares(node, window, weight, pick(by_x, lane), pick(by_eta, lane))
            if CURVATURE and shared.exact_hessian and weight != 0.0:
                y, force = load(job.measurements, index, NY), weight * pick(r, lane)
                point = (node.x, shared.theta, y, shared.constants, force)
                add_quadratic(node, window, measurement_curvature(point)[0])
    return total


def add_prior(node: Row, window: Row, shared: Row) -> float:
    """Adds the arrival cost to the first node, and returns its value."""
    error = stack(node.x, shared.theta) - shared.prior_mean
    gradient = shared.prior_information @ error
    add_quadratic(node, window, bordered(shared.prior_information, gradient, zeros(1, 1)))
    return 0.5 * dot(error, gradient)


def linearise_motions(job: Job, window: Row) -> None:
    shared, nodes, length = at(job.shared, 0), job.nodes, window.length
    states, inputs, noises = blank(LANES, NX), blank(LANES, NU), blank(LANES, NE)
    for first in range(0, length, LANES):
        for lane in range(LANES):  # Spare lanes repeat the last step.
            k = min(first + lane, length - 1)
            set_row(states, lane, at(nodes, window.first_node + k).x)
            set_row(noises, lane, at(nodes, window.first_node + k).e)
            set_row(inputs, lane, load(job.inputs, window.first_stage + k, NU))
        f, A, B, G = motion((states.T, inputs.T, shared.theta, noises.T, shared.constants))
        for k in range(first, min(first + LANES, length)):
            node, lane = at(nodes, window.first_node + k), k - first
            node.defect = pick(f, lane) - at(nodes, window.first_node + k + 1).x
            node.A, node.G = pick(A, lane), pick(G, lane)
            node.D = join(pick(B, lane), node.defect - pick(G, lane) @ node.e)
            window.cost += 0.5 * dot(node.e, node.e)
            window.penalty += absolute_dot(node.mu, node.defect)
            if CURVATURE and shared.exact_hessian:
                u = load(job.inputs, window.first_stage + k, NU)
                point = (node.x, u, shared.theta, node.e, shared.constants, node.mu)
                add_quadratic(node, window, motion_curvature(point)[0])


def linearise(job: Job, index: int, advance: float) -> None:
    """Moves sub-window `index` by `advance` times its step, and linearises it there."""
    shared, window = at(job.shared, 0), at(job.windows, index)
    window.own_corner = zeros(NETA, NETA)
    window.cost = window.penalty = 0.0
    for k in range(window.first_node, window.first_node + window.length + 1):
        node = at(job.nodes, k)
        if advance != 0.0:
            node.x += advance * node.dx
            node.e += advance * node.de
        node.H, node.g = zeros(NX, NX), zeros(NX, NETA)
    linearise_motions(job, window)
    first = at(job.nodes, window.first_node)
    if index == 0:
        window.cost += add_prior(first, window, shared)
    window.measurement_cost = linearise_measurements(job, window)
    window.cost += window.measurement_cost
    window.za, window.zb = first.x, at(job.nodes, window.first_node + window.length).x
    if BOUNDED:
        stretch_springs(job, window)
