"""Solves one horizon."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..errors import MheError
from .engine import Engine, Outcome
from .model import ResidualModel
from .options import Options
from .problem import Problem, Solution
from .status import LAST_USABLE, STATUSES
from .workspace import Job

_new = tuple.__new__  # A named tuple's own constructor takes a fiftieth of a short solve.


class Solver:
    """Compiles once, then solves problems of any length. Use one solver per thread."""

    def __init__(self, model: ResidualModel, options: Options | None = None) -> None:
        self._engine = Engine(model, options or Options())
        self._room: tuple[np.ndarray, ...] = ()  # a job from its residuals on
        self._room_for = (-1, -1)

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
        length, count = problem.length, len(problem.measurements)
        if self._room_for != (length, count):
            self._room, self._room_for = engine.allocate(length, count)[6:], (length, count)
        engine.set_length(length)
        shared["prior_mean"][...] = problem.prior_mean
        shared["prior_information"][...] = problem.prior_information
        shape = (length + 1, sizes.states)
        if isinstance(guess, Solution):
            states, noises = np.array(guess.states, float, order="C"), np.array(guess.noises, float)
            shared["theta"][:] = guess.parameters
        else:
            states = np.empty(shape) if guess is None else np.array(guess, float, order="C")
            noises = np.zeros((length, sizes.noises))
            if sizes.parameters:
                shared["theta"][...] = problem.prior_mean[sizes.states :]
        if states.shape != shape or noises.shape != (length, sizes.noises):
            raise MheError(f"the guess has shape {states.shape}; expected {shape}")
        given = problem.inputs, problem.measurements, problem.first_measurement
        job = _new(Job, (states, noises, *given, np.empty(count), *self._room))
        if guess is None:
            states[0] = problem.prior_mean[: sizes.states]
            engine.kernel("uncertainty.coast", 0)(job, 0)
        return job

    def _unload(self, job: Job, outcome: Outcome) -> Solution:
        status, iterations, cost = outcome
        shared = self._engine.shared
        parameters, covariance = shared["theta"].copy(), shared["covariance"].copy()
        if status > LAST_USABLE:
            parameters = shared["prior_mean"][job.states.shape[1] :].copy()
            covariance = np.diag(np.full(len(covariance), np.inf))
            job.weights[:] = job.residuals[:] = 0.0
        arrays = job.states, parameters, covariance, job.noises, job.weights
        return _new(Solution, (STATUSES[status], int(iterations), cost, *arrays))
