"""IPOPT through CasADi: on the whole horizon as the reference, or on ALADIN's local NLPs."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import casadi as ca
import numpy as np

from .model import ResidualModel
from .options import Options
from .status import Status
from .workspace import Job

_QUIET = {
    "print_time": False,
    "show_eval_warnings": False,
    "ipopt.print_level": 0,
    "ipopt.sb": "yes",
}
_REWEIGHTINGS = 10
_STATUS_OF = {
    "Maximum_Iterations_Exceeded": Status.MAX_ITERATIONS,
    "Invalid_Number_Detected": Status.NOT_FINITE,
    "Infeasible_Problem_Detected": Status.INFEASIBLE,
}


class _Span:
    """The NLP of a run of stages, with `slots` measurements at each; spare slots weigh nothing.

    It serves both uses: `rho` and `force` are zero for the whole horizon, and θ is pinned by its
    bounds in a local NLP.
    """

    def __init__(self, model: ResidualModel, length: int, slots: int, tolerance: float) -> None:
        sizes, count = model.sizes, (length + 1) * slots
        n, both = sizes.states, sizes.states + sizes.parameters
        x, e = ca.MX.sym("x", n, length + 1), ca.MX.sym("e", sizes.noises, length)
        theta = ca.MX.sym("theta", sizes.parameters)
        shapes = {
            "u": (sizes.inputs, length),
            "y": (sizes.measurements, count),
            "weights": (1, count),
            "mean": (both, 1),
            "information": (both, both),
            "anchor": (n, length + 1),
            "rho": (1, 1),
            "force": (n, length + 1),
        }
        given = {name: ca.MX.sym(name, *shape) for name, shape in shapes.items()}
        error = ca.vertcat(x[:, 0], theta) - given["mean"]
        cost = ca.bilin(given["information"], error, error) + ca.sumsqr(e)
        cost += given["rho"] * ca.sumsqr(x - given["anchor"]) + 2 * ca.dot(given["force"], x)
        if count:
            owners = np.repeat(np.arange(length + 1), slots).tolist()
            r = model.residual.map(count)(x[:, owners], theta, given["y"], model.constants)
            cost += ca.dot(given["weights"], ca.if_else(given["weights"], ca.sum1(r**2), 0))
        defects = ca.MX(0, 1)
        if length:
            f = model.dynamics.map(length)(x[:, :-1], given["u"], theta, e, model.constants)
            defects = ca.vec(x[:, 1:] - f)
        nlp = {"x": ca.veccat(x, e, theta), "p": ca.veccat(*given.values()), "g": defects}
        settings = {**_QUIET, "expand": True, "ipopt.tol": tolerance, "ipopt.max_iter": 200}
        settings["ipopt.bound_relax_factor"] = 0.0
        self._limits = [
            np.concatenate([np.tile(side[:n], length + 1), np.full(e.numel(), none), side[n:]])
            for side, none in ((model.lower, -np.inf), (model.upper, np.inf))
        ]
        self.solver = ca.nlpsol("span", "ipopt", {**nlp, "f": cost / 2}, settings)
        self._slots = slots

    def solve(
        self, job: Job, start: int, counts: np.ndarray, x: Any, e: Any, **terms: Any
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """x, e, θ and μ at the optimum. `terms` replace the prior or add ALADIN's terms."""
        shared, slot = job.shared[0], np.arange(self._slots)
        used = slot < counts[:, None]
        rows = np.where(used, job.first_measurement[start : start + len(x), None] + slot, 0).ravel()
        theta, pinned = shared["theta"], "rho" in terms
        given = (
            job.inputs[start : start + len(e)],
            job.measurements[rows],
            job.weights[rows] * used.ravel(),
            shared["prior_mean"],
            shared["prior_information"] * (start == 0),
            *(terms.get(k, v) for k, v in (("anchor", x), ("rho", 0.0), ("force", 0 * x))),
        )
        guess = np.concatenate([x.ravel(), e.ravel(), theta])
        held = pinned & (np.arange(len(guess)) >= x.size + e.size)
        lower, upper = (np.where(held, guess, side) for side in self._limits)
        values = np.concatenate([np.ravel(value) for value in given])
        result = self.solver(x0=guess, p=values, lbx=lower, ubx=upper, lbg=0, ubg=0)
        states, noises, theta = np.split(result["x"].full().ravel(), [x.size, x.size + e.size])
        multipliers = result["lam_g"].full().reshape(len(e), x.shape[1])
        return states.reshape(x.shape), noises.reshape(e.shape), theta, multipliers


def _span_factory(model: ResidualModel, tolerance: float) -> Callable[[int, np.ndarray], _Span]:
    build = lru_cache(32)(lambda length, slots: _Span(model, length, slots, tolerance))

    def span(length: int, counts: np.ndarray) -> _Span:
        most = int(counts.max())
        return build(length, most and 1 << (most - 1).bit_length())  # few sizes, so few builds

    return span


class CentralIpopt:
    """Solves the unsplit problem. Under a robust loss it solves again until the weights settle."""

    def __init__(self, model: ResidualModel, options: Options) -> None:
        self._span = _span_factory(model, min(max(0.1 * options.tolerance, 1e-12), 1e-8))

    def solve(self, job: Job, assess: Callable[..., Any]) -> tuple[int, int, float]:
        shared = job.shared[0]
        length = int(shared["length"])
        counts = np.diff(job.first_measurement[: length + 2])
        span, iterations = self._span(length, counts), 0
        x, e, weights = job.states[: length + 1], job.noises[:length], job.weights[: counts.sum()]

        status, _, cost = assess(job)
        for _ in range(_REWEIGHTINGS if Status(status).usable else 0):
            before = weights.copy()
            states, noises, theta, _ = span.solve(job, 0, counts, x, e)
            stats = span.solver.stats()
            iterations += stats["iter_count"]
            ending = _STATUS_OF.get(stats["return_status"], Status.STALLED)
            if not ending.usable:
                return ending, iterations, np.inf
            x[:], e[:], shared["theta"] = states, noises, theta
            status, _, cost = assess(job)
            if not Status(status).usable:
                break
            status = Status.CONVERGED if stats["success"] else ending
            if np.allclose(before, weights, rtol=0, atol=1e-4):
                break
        return status, iterations, cost


class LocalIpopt:
    """Stands in for the kernel `solve_windows`."""

    def __init__(self, model: ResidualModel) -> None:
        self._span = _span_factory(model, 1e-11)

    def __call__(self, job: Job, begin: int, end: int, allowed_lag: float) -> None:
        shared = job.shared[0]
        for index in range(begin, end):
            window = job.windows[index]
            if window["lag"] <= allowed_lag:
                continue
            start, length = int(window["first_stage"]), int(window["length"])
            nodes = job.nodes[window["first_node"] :][: length + 1]
            counts = np.diff(job.first_measurement[start : start + length + 2])
            counts[-1] *= index == shared["window_count"] - 1
            force = np.zeros_like(nodes["x"])
            force[0], force[-1] = -window["lam_a"], window["lam_b"]
            terms = {"anchor": nodes["anchor"], "rho": shared["rho"], "force": force}
            nodes["x"], nodes["e"][:-1], _, nodes["mu"][:-1] = self._span(length, counts).solve(
                job, start, counts, nodes["x"], nodes["e"][:-1], **terms
            )
            nodes["lag_x"] = nodes["lag_e"] = nodes["lag_mu"] = 0.0
