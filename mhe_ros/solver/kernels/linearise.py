"""Step 1 of each algorithm: g_i, H_i, C_i and D_i of the sub-windows, stage by stage."""

import math

from mhe_ros.solver.native.blocks import (
    Block,
    absolute_dot,
    add_product,
    blank,
    bordered,
    dot,
    pick,
    set_row,
    stack,
    unbordered,
    widened,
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
    NP,
    NREST,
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
        if NP > 0:
            add_product(window.own_corner, by_eta.T, weight * by_eta)


def add_quadratic(node: Row, window: Row, quadratic: Block) -> None:
    """Adds a quadratic form in (Δx, η) to the node's cost."""
    H, g, corner = unbordered(quadratic, NX)
    node.H += H
    node.g += g
    window.own_corner += corner


def linearise_measurements(job: Job, begin: int, end: int) -> None:
    """Adds the measurements of these nodes to them, and their cost to their sub-windows."""
    shared, nodes, ahead, k = at(job.shared, 0), job.nodes, begin, begin
    states, values = blank(LANES, NX), blank(LANES, NY)
    until = at(nodes, end - 1).measured_until
    for first in range(job.first_measurement[at(nodes, begin).stage], until, LANES):
        for lane in range(LANES):  # Spare lanes repeat the last measurement.
            index = min(first + lane, until - 1)
            while at(nodes, ahead).measured_until <= index:
                ahead += 1
            set_row(states, lane, at(nodes, ahead).x)
            set_row(values, lane, load(job.measurements, index, NY))
        r, by_x, by_eta = measurement((states.T, shared.theta, values.T, shared.constants))
        for index in range(first, min(first + LANES, until)):
            while at(nodes, k).measured_until <= index:
                k += 1
            node, window, lane = at(nodes, k), at(job.windows, at(nodes, k).window), index - first
            window.measurement_cost += weigh(job, index, pick(r, lane))
            weight = job.weights[index]
            window.lightest = min(window.lightest, weight)
            add_squares(node, window, weight, pick(by_x, lane), pick(by_eta, lane))
            if CURVATURE and shared.exact_hessian and weight != 0.0:
                y, force = load(job.measurements, index, NY), weight * pick(r, lane)
                point = (node.x, shared.theta, y, shared.constants, force)
                add_quadratic(node, window, measurement_curvature(point)[0])


def add_prior(node: Row, window: Row, shared: Row) -> float:
    """Adds the arrival cost to the first node, and returns its value."""
    error = stack(node.x, shared.theta) - shared.prior_mean
    gradient = shared.prior_information @ error
    quadratic = bordered(shared.prior_information, widened(gradient, NREST), zeros(NREST, NREST))
    add_quadratic(node, window, quadratic)
    return 0.5 * dot(error, gradient)


def linearise_motions(job: Job, begin: int, end: int) -> None:
    """The steps between these nodes."""
    shared, nodes = at(job.shared, 0), job.nodes
    x, u, e, following = blank(LANES, NX), blank(LANES, NU), blank(LANES, NE), blank(LANES, NX)
    for first in range(begin, end - 1, LANES):
        for lane in range(LANES):  # Spare lanes repeat the last step.
            k = min(first + lane, end - 2)
            set_row(x, lane, at(nodes, k).x)
            set_row(u, lane, load(job.inputs, at(nodes, k).stage, NU))
            set_row(e, lane, at(nodes, k).e)
            set_row(following, lane, at(nodes, k + 1).x)
        defect, A, D, G = motion((x.T, u.T, shared.theta, e.T, shared.constants, following.T))
        for k in range(first, min(first + LANES, end - 1)):
            node, window, lane = at(nodes, k), at(job.windows, at(nodes, k).window), k - first
            if at(nodes, k + 1).window != node.window:
                continue
            node.defect = pick(defect, lane)
            node.A, node.D, node.G = pick(A, lane), pick(D, lane), pick(G, lane)
            if NE > 0:
                window.cost += 0.5 * dot(node.e, node.e)
            window.penalty += absolute_dot(node.mu, node.defect)
            if CURVATURE and shared.exact_hessian:
                given = load(job.inputs, node.stage, NU)
                point = (node.x, given, shared.theta, node.e, shared.constants, node.mu)
                add_quadratic(node, window, motion_curvature(point)[0])


def linearise(job: Job, first: int, last: int, advance: float) -> None:
    """Moves the sub-windows `first` to `last` by `advance` steps, and linearises them there.

    They do not depend on each other, but short ones fill the SIMD lanes only together.
    """
    begin = at(job.windows, first).first_node
    end = at(job.windows, last).first_node + at(job.windows, last).length + 1
    for k in range(begin, end):
        node = at(job.nodes, k)
        if advance != 0.0:
            node.x += advance * node.dx
            node.e += advance * node.de
        node.H, node.g = zeros(NX, NX), zeros(NX, NETA)
    for index in range(first, last + 1):
        window = at(job.windows, index)
        window.own_corner = zeros(NETA, NETA)
        window.cost = window.measurement_cost = window.penalty = 0.0
        window.lightest = 1.0
        window.za = at(job.nodes, window.first_node).x
        window.zb = at(job.nodes, window.first_node + window.length).x
        if index == 0:
            window.cost = add_prior(at(job.nodes, begin), window, at(job.shared, 0))
        if BOUNDED:
            stretch_springs(job, window)
    linearise_motions(job, begin, end)
    linearise_measurements(job, begin, end)
    for index in range(first, last + 1):
        at(job.windows, index).cost += at(job.windows, index).measurement_cost
