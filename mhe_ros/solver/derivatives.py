"""The derivatives that the kernels need, generated from a model.

Here c is the model's constants, followed by its lower and its upper bounds. A model is never
evaluated outside those: beyond them, it goes on along its tangent.
"""

from __future__ import annotations

import casadi as ca
import numpy as np

from .model import ResidualModel
from .workspace import eta_size


class _Point:
    def __init__(self, model: ResidualModel) -> None:
        self.x, self.u, self.p, self.e, own, self.y = model.symbols()
        self.both = self.inside = ca.vertcat(self.x, self.p)
        lower, upper = (ca.SX.sym(name, self.both.numel()) for name in ("lower", "upper"))
        self.c = ca.vertcat(own, lower, upper)
        self.f = model.dynamics(self.x, self.u, self.p, self.e, own)
        self.r = model.residual(self.x, self.p, self.y, own)
        self._spare = eta_size(model.sizes) - model.sizes.parameters - 1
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

    def in_eta(self, by_p: ca.SX, value: ca.SX) -> ca.SX:
        return ca.horzcat(by_p, value, ca.SX(value.numel(), self._spare))

    def curvature(self, values: ca.SX, weights: ca.SX) -> list[ca.SX]:
        hessian, _ = ca.hessian(ca.dot(weights, values), self.both)
        return [ca.diagcat(self.within_bounds(hessian), ca.SX(1 + self._spare, 1 + self._spare))]


def _function(inputs: list[ca.SX], outputs: list[ca.SX]) -> ca.Function:
    return ca.Function("generated", inputs, ca.cse(outputs))


def motion(model: ResidualModel) -> ca.Function:
    """(x, u, p, e, c, x⁺) → f − x⁺, and a node's A, D and G"""
    at, following = _Point(model), ca.SX.sym("following", model.sizes.states)
    f, A, B, G = at.expansion(at.f, at.e)
    defect = f - following
    outputs = [defect, A, at.in_eta(B, defect - G @ at.e), G]
    return _function([at.x, at.u, at.p, at.e, at.c, following], outputs)


def motion_constants(model: ResidualModel) -> dict[str, np.ndarray]:
    """A node's A, D and G, with NaN for each entry that varies."""
    function, known = motion(model), {}
    for name, block in zip("ADG", function.call(function.sx_in())[1:], strict=True):
        known[name] = np.zeros(block.shape)
        values = [float(entry) if entry.is_constant() else np.nan for entry in block.nonzeros()]
        known[name][tuple(block.sparsity().get_triplet())] = values
    return known


def measurement(model: ResidualModel) -> ca.Function:
    """(x, p, y, c) → r, ∂r/∂x, [∂r/∂p, r]"""
    at = _Point(model)
    r, by_x, by_p = at.expansion(at.r)
    return _function([at.x, at.p, at.y, at.c], [r, by_x, at.in_eta(by_p, r)])


def motion_curvature(model: ResidualModel) -> ca.Function:
    """(x, u, p, e, c, μ) → the Hessian of μᵀ(x⁺ − f) in (x, p), with a border of zeros"""
    at, mu = _Point(model), ca.SX.sym("mu", model.sizes.states)
    return _function([at.x, at.u, at.p, at.e, at.c, mu], at.curvature(-at.f, mu))


def measurement_curvature(model: ResidualModel) -> ca.Function:
    """(x, p, y, c, r) → what Gauss-Newton leaves out of the Hessian of ½|r|², likewise"""
    at, r = _Point(model), ca.SX.sym("r", model.sizes.residuals)
    return _function([at.x, at.p, at.y, at.c, r], at.curvature(at.r, r))
