"""A model's kernels, bound to the memory of one horizon and to the chosen algorithm."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..errors import MheError
from .baselines import casadi_qp, printed_qp
from .compiler import kernels_for
from .ipopt import CentralIpopt, LocalIpopt
from .model import ResidualModel
from .options import Options
from .team import Team, paying_threads
from .workspace import BOUND, SPRING, Job, aligned_zeros, node_record, shared_record, window_record

Outcome = tuple[int, int, float]  # status, iterations, cost
_KERNELS = {
    "dsqp": "sqp.dsqp",
    "gn_aladin": "aladin.gn_aladin",
    "sa_aladin": "aladin.sa_aladin",
    "ipopt": "sqp.dsqp",  # for the weights and the covariance at IPOPT's solution
}


class Engine:
    def __init__(self, model: ResidualModel, options: Options) -> None:
        if len(model.bounded) and options.qp != "compiled":
            raise MheError("the printed and the CasADi QP take no models with bounds")
        self.model, self.options = model, options
        self._bounds = np.zeros(len(model.bounded), BOUND)
        self.kernels = kernels_for(model, curvature=options.hessian == "exact")
        self._shared = aligned_zeros(1, shared_record(model.sizes))
        # Views of the shared record's fields; scalars are arrays of one entry.
        self.shared = {name: self._view(name) for name in self._shared.dtype.names or ()}
        self._length_field = self.shared["length"].data
        self._apply_options()
        self.job = self.allocate(0, 0)
        self.length = -1  # as last split
        self._compiled = self.kernel(_KERNELS[options.algorithm], None)
        self._ipopt = CentralIpopt(model, options) if options.algorithm == "ipopt" else None
        self._team: Team | None = None
        self.run: Callable[[Job], Outcome]

    def kernel(self, name: str, *further_examples: Any) -> Callable[..., Any]:
        return self.kernels.compiled(name, self.job, *further_examples)

    def allocate(self, length: int, measurements: int) -> Job:
        sizes = self.model.sizes
        windows = self.options.window_count(length)
        return Job(
            np.zeros((length + 1, sizes.states)),
            np.zeros((length, sizes.noises)),
            np.zeros((length, sizes.inputs)),
            np.zeros((measurements, sizes.measurements)),
            np.zeros(length + 2, np.int64),
            np.ones(measurements),
            np.zeros((measurements, sizes.residuals)),
            self._bounds,
            np.zeros((length + windows) * len(self._bounds), SPRING),
            aligned_zeros(length + windows, node_record(sizes)),
            aligned_zeros(windows, window_record(sizes)),
            self._shared,
        )

    def set_length(self, length: int) -> None:
        """Splits the horizon, and decides who will work on it."""
        self._length_field[0] = length
        if length == self.length:
            return
        self.length = length
        windows = self.options.window_count(length)
        self.shared["window_count"][0] = self.shared["end_window"][0] = windows
        threads = min(self.options.threads or paying_threads(length), windows)
        if self._ipopt:
            self.run = partial(self._ipopt.solve, assess=self.assess)
        elif threads == 1 and self.options.qp == self.options.local_solver == "compiled":
            self.run = lambda job: self._compiled(job, None)
        else:
            self.run = partial(self.run_with, self._team_of(threads))

    def run_with(self, team: Team, job: Job) -> Outcome:
        return self.kernels.source(_KERNELS[self.options.algorithm])(job, team)

    def assess(self, job: Job) -> Outcome:
        """Weights, cost and covariance at the present point: a solve allowed no iteration."""
        self.shared["max_iterations"][0] = 0
        outcome = self.kernel(_KERNELS["dsqp"], None)(job, None)
        self.shared["max_iterations"][0] = self.options.max_iterations
        return outcome

    def covariances(self, job: Job) -> np.ndarray:
        """The covariance of (state, parameters) at every stage."""
        shared = self.shared
        windows = shared["window_count"][0]
        shared["window_count"][0] = shared["end_window"][0] = 1
        self.assess(job)
        result = np.empty((shared["length"][0] + 1, *shared["covariance"].shape))
        self.kernel("uncertainty.smoothed_covariances", result)(job, result)
        shared["window_count"][0] = shared["end_window"][0] = windows
        return result

    def _team_of(self, threads: int) -> Team:
        qp = {"printed": printed_qp, "casadi": casadi_qp}.get(self.options.qp)
        by_ipopt = self.options.local_solver == "ipopt"
        if self._team is None or self._team.threads != threads:
            local_solver = LocalIpopt(self.model) if by_ipopt else None
            self._team = Team(1 if by_ipopt else threads, qp, local_solver)
        return self._team

    def _view(self, name: str) -> np.ndarray:
        field = self._shared[name]
        return field if field.ndim == 1 else field[0]

    def _apply_options(self) -> None:
        options = self.options
        for name in ("tolerance", "max_iterations", "damping", "safeguard"):
            self.shared[name][0] = getattr(options, name)
        self.shared["rho"][0] = options.local_rho
        self.shared["pure_predictor"][0] = options.predictor == "pure"
        self.shared["predictor_tolerance"][0] = options.predictor_tolerance
        self.shared["outlier_threshold"][0] = options.outlier_threshold
        self.shared["tail_threshold"][0] = np.inf
        model, bounds = self.model, self._bounds
        self.shared["constants"][:] = np.concatenate([model.constants, model.lower, model.upper])
        bounds["index"] = bounded = model.bounded
        bounds["lower"], bounds["upper"] = model.lower[bounded], model.upper[bounded]
