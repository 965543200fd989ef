"""Solves one horizon."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..errors import MheError
from .engine import Engine, Outcome
from .model import ResidualModel
from .options import Options
from .problem import Problem, Solution
from .status import STATUSES, Status
from .workspace import Job


class Solver:
    """Compiles once, then solves problems of any length. Use one solver per thread."""

    def __init__(self, model: ResidualModel, options: Options | None = None) -> None:
        self._engine = Engine(model, options or Options())
        self._room = self._engine.job

    def solve(self, problem: Problem, guess: ArrayLike | Solution | None = None) -> Solution:
        """Starts from `guess`: L + 1 states, or a solution. By default, rolls the prior out."""
        job = self._load(problem, guess)
        return self._unload(job, self._engine.run(job))

    def covariances(self, problem: Problem, solution: Solution) -> np.ndarray:
        """The covariance of (state, parameters) at each of the L + 1 stages of a solution."""
        return self._engine.covariances(self._load(problem, solution))

    def _load(self, problem: Problem, guess: ArrayLike | Solution | None) -> Job:
        engine, shared, sizes = self._engine, self._engine.shared, problem.sizes
        if sizes != engine.model.sizes:
            raise MheError("the problem was made for a model of other sizes")
        if len(self._room.inputs) != problem.length:
            self._room = engine.allocate(problem.length, 0)
        engine.set_length(problem.length)
        shared["prior_mean"][:] = problem.prior_mean
        shared["prior_information"][:] = problem.prior_information
        shape = (problem.length + 1, sizes.states)
        if isinstance(guess, Solution):
            states, noises = np.array(guess.states, float, order="C"), np.array(guess.noises, float)
            shared["theta"][:] = guess.parameters
        else:
            states = np.empty(shape) if guess is None else np.array(guess, float, order="C")
            noises = np.zeros((problem.length, sizes.noises))
            shared["theta"][:] = problem.prior_mean[sizes.states :]
        if states.shape != shape or noises.shape != (problem.length, sizes.noises):
            raise MheError(f"the guess has shape {states.shape}; expected {shape}")
        job = Job(
            states,
            noises,
            problem.inputs,
            problem.measurements,
            problem.first_measurement,
            np.empty(len(problem.measurements)),
            np.empty((len(problem.measurements), sizes.residuals)),
            *self._room[-5:],
        )
        if guess is None:
            states[0] = problem.prior_mean[: sizes.states]
            engine.kernel("uncertainty.coast", 0)(job, 0)
        return job

    def _unload(self, job: Job, outcome: Outcome) -> Solution:
        status, iterations, cost = outcome
        shared = self._engine.shared
        parameters, covariance = shared["theta"].copy(), shared["covariance"].copy()
        if status > Status.STALLED:
            parameters = shared["prior_mean"][job.states.shape[1] :].copy()
            covariance = np.diag(np.full(len(covariance), np.inf))
            job.weights[:] = job.residuals[:] = 0.0
        return Solution(
            STATUSES[status],
            int(iterations),
            cost,
            job.states,
            parameters,
            covariance,
            job.noises,
            job.weights,
        )
