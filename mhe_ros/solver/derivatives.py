"""The derivatives that the kernels need, generated from a model."""

from __future__ import annotations

import casadi as ca

from .model import ResidualModel


def _function(inputs: list[ca.SX], outputs: list[ca.SX]) -> ca.Function:
    return ca.Function("generated", inputs, ca.cse(outputs))


def motion(model: ResidualModel) -> ca.Function:
    """(x, u, p, e, c) → f, ∂f/∂x, ∂f/∂p, ∂f/∂e"""
    x, u, p, e, c, _ = model.symbols()
    f = model.dynamics(x, u, p, e, c)
    return _function([x, u, p, e, c], [f, *(ca.jacobian(f, by) for by in (x, p, e))])


def measurement(model: ResidualModel) -> ca.Function:
    """(x, p, y, c) → r, [∂r/∂x, ∂r/∂p, r]"""
    x, _, p, _, c, y = model.symbols()
    r = model.residual(x, p, y, c)
    return _function([x, p, y, c], [r, ca.horzcat(ca.jacobian(r, ca.vertcat(x, p)), r)])


def motion_curvature(model: ResidualModel) -> ca.Function:
    """(x, u, p, e, c, μ) → the Hessian of μᵀ(x⁺ − f) in (x, p), with a border of zeros"""
    x, u, p, e, c, _ = model.symbols()
    mu = ca.SX.sym("mu", x.numel())
    return _curvature([x, u, p, e, c, mu], -model.dynamics(x, u, p, e, c), mu, ca.vertcat(x, p))


def measurement_curvature(model: ResidualModel) -> ca.Function:
    """(x, p, y, c, r) → what Gauss-Newton leaves out of the Hessian of ½|r|², likewise"""
    x, _, p, _, c, y = model.symbols()
    r = ca.SX.sym("r", model.residual.numel_out(0))
    return _curvature([x, p, y, c, r], model.residual(x, p, y, c), r, ca.vertcat(x, p))


def _curvature(inputs: list[ca.SX], values: ca.SX, weights: ca.SX, by: ca.SX) -> ca.Function:
    hessian, _ = ca.hessian(ca.dot(weights, values), by)
    return _function(inputs, [ca.diagcat(hessian, ca.SX(1, 1))])
