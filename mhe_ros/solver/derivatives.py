"""The derivatives that the kernels need, generated from a model.

Here c is the model's constants, followed by its lower and its upper bounds. A model is never
evaluated outside those: beyond them, it goes on along its tangent.
"""

from __future__ import annotations

import casadi as ca

from .model import ResidualModel


class _Point:
    def __init__(self, model: ResidualModel) -> None:
        self.x, self.u, self.p, self.e, own, self.y = model.symbols()
        self.both = self.inside = ca.vertcat(self.x, self.p)
        lower, upper = (ca.SX.sym(name, self.both.numel()) for name in ("lower", "upper"))
        self.c = ca.vertcat(own, lower, upper)
        self.f = model.dynamics(self.x, self.u, self.p, self.e, own)
        self.r = model.residual(self.x, self.p, self.y, own)
        self._bounded = len(model.bounded) > 0
        if self._bounded:
            self.inside = ca.fmin(ca.fmax(self.both, lower), upper)

    def within_bounds(self, expression: ca.SX) -> ca.SX:
        return ca.substitute(expression, self.both, self.inside) if self._bounded else expression

    def expansion(self, value: ca.SX, *further: ca.SX) -> list[ca.SX]:
        """The value, and its slopes by x, p and any further symbols."""
        slopes = [self.within_bounds(ca.jacobian(value, by)) for by in (self.x, self.p, *further)]
        value = self.within_bounds(value)
        if self._bounded:
            value += ca.horzcat(*slopes[:2]) @ (self.both - self.inside)
        return [value, *slopes]

    def curvature(self, values: ca.SX, weights: ca.SX) -> list[ca.SX]:
        hessian, _ = ca.hessian(ca.dot(weights, values), self.both)
        return [ca.diagcat(self.within_bounds(hessian), ca.SX(1, 1))]


def _function(inputs: list[ca.SX], outputs: list[ca.SX]) -> ca.Function:
    return ca.Function("generated", inputs, ca.cse(outputs))


def motion(model: ResidualModel) -> ca.Function:
    """(x, u, p, e, c) → f, ∂f/∂x, ∂f/∂p, ∂f/∂e"""
    at = _Point(model)
    return _function([at.x, at.u, at.p, at.e, at.c], at.expansion(at.f, at.e))


def motion_sparsity(model: ResidualModel) -> dict[str, ca.Sparsity]:
    """Of a node's A, D and G."""
    f, A, B, G = map(motion(model).sparsity_out, range(4))
    return {"A": A, "D": ca.horzcat(B, f), "G": G}


def measurement(model: ResidualModel) -> ca.Function:
    """(x, p, y, c) → r, ∂r/∂x, [∂r/∂p, r]"""
    at = _Point(model)
    r, by_x, by_p = at.expansion(at.r)
    return _function([at.x, at.p, at.y, at.c], [r, by_x, ca.horzcat(by_p, r)])


def motion_curvature(model: ResidualModel) -> ca.Function:
    """(x, u, p, e, c, μ) → the Hessian of μᵀ(x⁺ − f) in (x, p), with a border of zeros"""
    at, mu = _Point(model), ca.SX.sym("mu", model.sizes.states)
    return _function([at.x, at.u, at.p, at.e, at.c, mu], at.curvature(-at.f, mu))


def measurement_curvature(model: ResidualModel) -> ca.Function:
    """(x, p, y, c, r) → what Gauss-Newton leaves out of the Hessian of ½|r|², likewise"""
    at, r = _Point(model), ca.SX.sym("r", model.sizes.residuals)
    return _function([at.x, at.p, at.y, at.c, r], at.curvature(at.r, r))
