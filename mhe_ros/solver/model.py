"""Models: dynamics and measurements as CasADi expressions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from ..errors import MheError


class Sizes(NamedTuple):
    states: int
    inputs: int
    parameters: int
    noises: int
    constants: int
    measurements: int
    residuals: int


def wrap(angle: Any) -> Any:
    """A CasADi expression for the same angle in [-π, π)."""
    return angle - math.tau * ca.floor(angle * (1 / math.tau) + 0.5)


class ResidualModel:
    """The most general model that the solvers take.

    `dynamics(x, u, p, e, c)` gives the next state, where the noise `e` costs ½|e|².
    `residual(x, p, y, c)` gives a measurement's whitened error r, which costs ½|r|².
    `p` is estimated. `c` holds `constants`, which can change without a new compilation.
    """

    def __init__(
        self, dynamics: ca.Function, residual: ca.Function, constants: ArrayLike = ()
    ) -> None:
        if (dynamics.n_in(), residual.n_in()) != (5, 4):
            raise MheError("expected dynamics(x, u, p, e, c) and residual(x, p, y, c)")
        self.constants = np.array(constants, dtype=float).ravel()
        counts = [dynamics.numel_in(index) for index in range(4)]
        counts += [len(self.constants), residual.numel_in(2), residual.numel_out(0)]
        self.sizes = Sizes._make(counts)
        x, u, p, e, c, y = self.symbols()
        following = _expression(dynamics, x, u, p, e, c)
        if following.shape != x.shape:
            raise MheError(f"the dynamics take {x.numel()} states and give {following.numel()}")
        self.dynamics = ca.Function("dynamics", [x, u, p, e, c], [following])
        self.residual = ca.Function("residual", [x, p, y, c], [_expression(residual, x, p, y, c)])

    def symbols(self) -> list[ca.SX]:
        """Fresh symbols x, u, p, e, c and y."""
        return [ca.SX.sym(name, size) for name, size in zip("xupecy", self.sizes, strict=False)]


class Model(ResidualModel):
    """x⁺ = f(x, u) and y = h(x), with Gaussian noise of the given standard deviations.

    To estimate constant parameters p, write f(x, u, p), h(x, p) or both. With neither
    `input_sigma` nor `process_sigma` the dynamics are exact. `angles` lists the entries of y
    whose errors wrap. A NaN in y means not measured.
    """

    def __init__(
        self,
        f: ca.Function,
        h: ca.Function,
        measurement_sigma: ArrayLike,
        *,
        input_sigma: ArrayLike | None = None,
        process_sigma: ArrayLike | None = None,
        angles: Sequence[int] = (),
    ) -> None:
        if not (isinstance(f, ca.Function) and f.n_in() in (2, 3)):
            raise MheError("f must be a casadi.Function of (x, u) or (x, u, p)")
        if not (isinstance(h, ca.Function) and h.n_in() in (1, 2)):
            raise MheError("h must be a casadi.Function of (x) or (x, p)")
        x, u = ca.SX.sym("x", f.numel_in(0)), ca.SX.sym("u", f.numel_in(1))
        counts = [g.numel_in(index) for g, index in ((f, 2), (h, 1)) if g.n_in() > index]
        p, y = ca.SX.sym("p", max(counts, default=0)), ca.SX.sym("y", h.numel_out(0))

        on_input = _sigmas("input_sigma", input_sigma, u.numel())
        on_state = _sigmas("process_sigma", process_sigma, x.numel())
        on_output = _sigmas("measurement_sigma", measurement_sigma, y.numel())
        if len(on_output) == 0 or not on_output.all():
            raise MheError("measurement_sigma must be positive")
        e = ca.SX.sym("e", len(on_input) + len(on_state))
        sigma, weight = ca.SX.sym("sigma", e.numel()), ca.SX.sym("weight", y.numel())
        input_noise, state_noise = ca.vertsplit(sigma * e, [0, len(on_input), e.numel()])

        disturbed = u + input_noise if len(on_input) else u
        following = _expression(f, *(x, disturbed, p)[: f.n_in()])
        if len(on_state) == following.numel():
            following += state_noise
        measured = ca.fabs(y) < math.inf
        error = _expression(h, *(x, p)[: h.n_in()]) - ca.if_else(measured, y, 0)
        for index in angles:
            if not 0 <= index < y.numel():
                raise MheError(f"angles lists entry {index}, but h has {y.numel()} entries")
            error[index] = wrap(error[index])
        c = ca.vertcat(sigma, weight)
        super().__init__(
            ca.Function("dynamics", [x, u, p, e, c], [following]),
            ca.Function("residual", [x, p, y, c], [ca.if_else(measured, weight, 0) * error]),
            np.concatenate([on_input, on_state, 1 / on_output]),
        )


def _sigmas(name: str, value: ArrayLike | None, count: int) -> np.ndarray:
    if value is None:
        return np.empty(0)
    sigmas = np.array(value, dtype=float).ravel()
    if len(sigmas) not in (1, count) or not (np.isfinite(sigmas) & (sigmas >= 0)).all():
        raise MheError(f"{name} must be one number or {count}, finite and not negative")
    return np.resize(sigmas, count)


def _expression(function: ca.Function, *arguments: ca.SX) -> ca.SX:
    for index, argument in enumerate(arguments):
        if function.numel_in(index) != argument.numel():
            raise MheError(
                f"argument {index + 1} of {function.name()} has {function.numel_in(index)} "
                f"entries; expected {argument.numel()}"
            )
    try:
        return ca.densify(ca.vec(function.expand().call(list(arguments))[0]))
    except RuntimeError as error:
        raise MheError(f"{function.name()} cannot be written as SX expressions: {error}") from None
