"""Models: dynamics and measurements as CasADi expressions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from numbers import Integral, Real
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
    So can the values of `lower` and `upper`, which bound the state and then p; ±inf is no bound.
    """

    def __init__(
        self,
        dynamics: ca.Function,
        residual: ca.Function,
        constants: ArrayLike = (),
        *,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
    ) -> None:
        if (dynamics.n_in(), residual.n_in()) != (5, 4):
            raise MheError("expected dynamics(x, u, p, e, c) and residual(x, p, y, c)")
        self.constants = np.array(constants, dtype=float).ravel()
        counts = [dynamics.numel_in(index) for index in range(4)]
        counts += [len(self.constants), residual.numel_in(2), residual.numel_out(0)]
        self.sizes = Sizes._make(counts)
        self.lower, self.upper = _bounds(lower, upper, self.sizes)
        x, u, p, e, c, y = self.symbols()
        following = _expression(dynamics, x, u, p, e, c)
        if following.shape != x.shape:
            raise MheError(f"the dynamics take {x.numel()} states and give {following.numel()}")
        self.dynamics = ca.Function("dynamics", [x, u, p, e, c], [following])
        self.residual = ca.Function("residual", [x, p, y, c], [_expression(residual, x, p, y, c)])

    @property
    def bounded(self) -> np.ndarray:
        """The entries of (state, parameters) that have a bound."""
        return np.flatnonzero(np.isfinite(self.lower) | np.isfinite(self.upper))

    def symbols(self) -> list[ca.SX]:
        """Fresh symbols x, u, p, e, c and y."""
        return [ca.SX.sym(name, size) for name, size in zip("xupecy", self.sizes, strict=False)]


class Model(ResidualModel):
    """x⁺ = f(x, u) and y = h(x), with Gaussian noise of the given standard deviations.

    To estimate constant parameters p, write f(x, u, p), h(x, p) or both. With neither
    `input_sigma` nor `process_sigma` the dynamics are exact. `angles` lists the entries of y
    whose errors wrap. A NaN in y means not measured.
    `lower` and `upper` bound the state and then p.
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
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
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
            lower=lower,
            upper=upper,
        )

    @classmethod
    def from_ode(
        cls,
        rhs: ca.Function,
        h: ca.Function,
        step: float,
        measurement_sigma: ArrayLike,
        *,
        substeps: int = 1,
        **more: Any,
    ) -> Model:
        """ẋ = rhs(x, u) or rhs(x, u, p), with stages `step` apart and u held between them.

        It is integrated by `substeps` classical Runge-Kutta steps. The other arguments are
        those of `Model`, so `process_sigma` is that of a whole step.
        """
        if not (isinstance(rhs, ca.Function) and rhs.n_in() in (2, 3)):
            raise MheError("rhs must be a casadi.Function of (x, u) or (x, u, p)")
        if rhs.numel_out(0) != rhs.numel_in(0):
            raise MheError(f"rhs takes {rhs.numel_in(0)} states and gives {rhs.numel_out(0)}")
        if not (isinstance(step, Real) and 0 < float(step) < math.inf):
            raise MheError(f"step is {step!r}; it must be a positive number")
        if not (isinstance(substeps, Integral) and substeps > 0):
            raise MheError(f"substeps is {substeps!r}; it must be a whole number from 1")
        start, *held = (
            ca.SX.sym(name, rhs.numel_in(i)) for i, name in enumerate("xup"[: rhs.n_in()])
        )
        x, dt = start, float(step) / substeps
        for _ in range(substeps):
            slopes = [_expression(rhs, x, *held)]
            for share in (0.5, 0.5, 1.0):
                slopes.append(_expression(rhs, x + share * dt * slopes[-1], *held))
            x = x + dt / 6 * (slopes[0] + 2 * (slopes[1] + slopes[2]) + slopes[3])
        return cls(ca.Function("f", [start, *held], [x]), h, measurement_sigma, **more)


def _bounds(lower: Any, upper: Any, sizes: Sizes) -> tuple[np.ndarray, np.ndarray]:
    count, sides = sizes.states + sizes.parameters, []
    for name, given, none in (("lower", lower, -math.inf), ("upper", upper, math.inf)):
        try:
            values = np.array(none if given is None else given, dtype=float)
        except (TypeError, ValueError):
            raise MheError(f"{name} must be numbers; got {given!r}") from None
        if values.ndim and values.size != count:
            raise MheError(
                f"{name} has {values.size} entries; expected {count}: "
                f"{sizes.states} for the state, then {sizes.parameters} for the parameters"
            )
        if np.isnan(values).any():
            raise MheError(f"{name} has an entry that is no number; {none} stands for no bound")
        sides.append(np.resize(values, count))
    for index, (least, most) in enumerate(zip(*sides, strict=True)):
        if least > most or least == math.inf or most == -math.inf:
            name = f"state {index}" if index < sizes.states else f"parameter {index - sizes.states}"
            raise MheError(f"the bounds leave no value for {name}: lower {least:g}, upper {most:g}")
    return sides[0], sides[1]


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
