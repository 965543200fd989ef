"""The closed form of the coupled QP (Theorem 1): condense, solve for λ, update locally.

The paper's matrix ΣG_i − Q_i R_i⁻¹Q_iᵀ is block tridiagonal, and sub-window i adds to it

    [  J⁻¹       −J⁻¹Φᵀ      ]
    [ −Φ J⁻¹   Φ J⁻¹Φᵀ + C ]

with the J, Φ and C that `condense` finds. Neither H_i nor J is ever inverted here, so the
singular Gauss-Newton Hessian needs no damping. `baselines` has the formulas as printed.
"""

import numpy as np

from mhe_ros.solver.native.blocks import (
    absolute_dot,
    add_product,
    identity,
    inverse,
    inverse_factors,
    join,
    largest,
    left_columns,
    scale_rows,
    stack,
    symmetric_inverse,
    unbordered,
    widened,
    zeros,
)
from mhe_ros.solver.native.tables import Row, at, prefetch
from mhe_ros.solver.workspace import Job

from .bounds import add_springs
from .model import BOUNDED, NE, NETA, NP, NREST, NX, kernel, linearised_motion

CACHED_NODES = 1000  # Beyond about this many, `expand` would spend most of its time waiting.


def start_cost_to_go(node: Row, damping: float, pull: float) -> None:
    """The node's own cost, with ½ damping |Δx|² and the slope of ½ pull |x − Y|²."""
    node.P, node.p = node.H + damping * identity(NX), node.g
    if pull != 0.0:
        node.p += join(zeros(NX, NP), widened(pull * (node.x - node.anchor), NREST))


def eliminate_stage(node: Row, following: Row, window: Row) -> None:
    """One backward Riccati step: the block elimination that applies R_i⁻¹."""
    A, D, G = linearised_motion(node)
    P, p, PhiT = following.P, following.p, following.PhiT
    GP = G.T @ P
    U, d = inverse_factors(identity(NE) + GP @ G)
    node.U, node.d = U, d
    # The noise yields to a force on the next state by W = G Uᵀ d U Gᵀ.
    Z, Y = U @ GP, U @ (G.T @ PhiT)
    dZ = scale_rows(d, Z)
    c = D - G @ (U.T @ (dZ @ D + scale_rows(d, U @ (G.T @ p))))  # D − W (P D + p)
    slope = P @ c + p
    curvature = A.T @ (A.T @ (P - Z.T @ dZ)).T
    node.P += 0.5 * (curvature + curvature.T)
    node.p += A.T @ slope
    node.PhiT = A.T @ (PhiT - dZ.T @ Y)
    add_product(window.b, PhiT.T, c)
    add_product(window.C, Y.T, scale_rows(d, Y))
    if NP > 0:
        add_product(window.corner, D.T, slope)
        add_product(window.corner, p.T, c)


def condense(job: Job, window: Row, damping: float, pull: float) -> None:
    """Reduces one sub-window to its boundary blocks, with no word from the others."""
    nodes, last = job.nodes, window.first_node + window.length
    window.corner, window.b, window.C = window.own_corner, zeros(NX, NETA), zeros(NX, NX)
    at(nodes, last).PhiT = identity(NX)
    for k in range(last, window.first_node - 1, -1):
        start_cost_to_go(at(nodes, k), damping, pull)
        if BOUNDED:
            add_springs(job, window, k)
        if k < last:
            eliminate_stage(at(nodes, k), at(nodes, k + 1), window)
    first = at(nodes, window.first_node)
    window.J, window.j, window.Phi = first.P, first.p, first.PhiT.T


@kernel
def coordinate(job: Job, damping: float) -> None:
    """Solves the block tridiagonal system for λ, and its border for Δθ."""
    shared = at(job.shared, 0)
    for index in range(shared.window_count):
        window = at(job.windows, index)
        J, j, Phi = window.J, window.j, window.Phi
        if index == 0:  # The prior makes the first J definite.
            window.Sigma = symmetric_inverse(J)
            window.m = -(window.Sigma @ j)
            shared.corner = window.corner + j.T @ window.m
        else:  # The pivot Σ + J⁻¹, multiplied through by J.
            gap = at(job.windows, index - 1).zb - window.za
            m = shared.m + join(zeros(NX, NP), widened(gap, NREST))
            pivot = inverse(identity(NX) + shared.Sigma @ J)
            window.Sigma = pivot @ shared.Sigma
            window.m = pivot @ (m - shared.Sigma @ j)
            shared.corner += window.corner + m.T @ (J @ window.m + j) + j.T @ window.m
        spread = Phi @ window.Sigma @ Phi.T + window.C
        shared.Sigma = 0.5 * (spread + spread.T)
        shared.m = Phi @ window.m + window.b

    curvature, slope, _ = unbordered(shared.corner, NP)
    shared.theta_covariance = symmetric_inverse(curvature + damping * identity(NP))
    shared.dtheta = -(shared.theta_covariance @ left_columns(slope, 1))

    eta = stack(shared.dtheta, left_columns(identity(NREST), 1))
    for index in range(shared.window_count - 1, -1, -1):
        window = at(job.windows, index)
        is_last = index == shared.window_count - 1
        window.lam_b = zeros(NX, 1) if is_last else at(job.windows, index + 1).lam_a
        force = window.Phi.T @ window.lam_b
        window.dza = window.m @ eta - window.Sigma @ force
        window.lam_a = window.J @ window.dza + window.j @ eta + force
    at(job.windows, 0).lam_a = zeros(NX, 1)


def expand(nodes: np.ndarray, window: Row, shared: Row) -> None:
    """The local update: μ_i and ΔX_i from λ and Δz^a."""
    eta = stack(shared.dtheta, left_columns(identity(NREST), 1))
    at(nodes, window.first_node).dx = window.dza
    step = penalty = 0.0
    for k in range(window.first_node, window.first_node + window.length):
        node, following = at(nodes, k), at(nodes, k + 1)
        if len(nodes) > CACHED_NODES:
            prefetch(nodes, k + 8)
        A, D, G = linearised_motion(node)
        coasting = A @ node.dx + D @ eta
        force = following.p @ eta + following.PhiT @ window.lam_b
        e = -(node.U.T @ scale_rows(node.d, node.U @ (G.T @ (following.P @ coasting + force))))
        following.dx = coasting + G @ e
        node.de = e - node.e
        node.mu = -(following.P @ following.dx + force)
        step = max(step, largest(node.dx))
        penalty += absolute_dot(node.mu, node.defect)
    # A NaN anywhere reaches the last node, and `largest` keeps it.
    last = largest(stack(at(nodes, window.first_node + window.length).dx, shared.dtheta))
    window.step, window.penalty = step if step > last else last, penalty


@kernel
def expand_windows(job: Job, begin: int, end: int) -> None:
    for index in range(begin, end):
        expand(job.nodes, at(job.windows, index), at(job.shared, 0))
