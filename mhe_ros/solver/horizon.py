"""A horizon that rolls: stages join at the end, and leave through the arrival cost."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .engine import Engine, Outcome
from .model import ResidualModel
from .options import Options
from .problem import as_prior
from .status import Status

_LAST_USABLE = int(Status.STALLED)


class Horizon:
    """Holds up to `capacity` steps, and keeps each solution as the next warm start."""

    def __init__(self, model: ResidualModel, options: Options, capacity: int) -> None:
        self.capacity = capacity
        self._engine = engine = Engine(model, options)
        self.job = engine.allocate(capacity, 4 * capacity + 4)
        self.shared = engine.shared
        self.parameters, self.covariance = self.shared["theta"], self.shared["covariance"]
        self._length = self.shared["length"]
        self._marginalise = engine.kernel("uncertainty.marginalise", 1.0)
        self._coast = engine.kernel("uncertainty.coast", 0)
        self._predict = engine.kernel("uncertainty.predict")
        self.length = 0  # steps; there is one more stage
        self.count = 0  # measurements
        self.solved = 0  # leading stages that have not changed since a solve
        self._guessed = 0  # the last stage that has a state

    def restart(self, mean: ArrayLike, covariance: ArrayLike) -> None:
        """Empties the horizon, and starts from this prior on (state, parameters)."""
        centre, information = as_prior(self._engine.model, mean, covariance)
        self.shared["prior_mean"][:], self.shared["prior_information"][:] = centre, information
        self.job.states[0], self.parameters[:] = np.split(centre, [self.job.states.shape[1]])
        self.covariance[:] = np.diag(covariance) if np.ndim(covariance) == 1 else covariance
        self.truncate(0, 0)

    def truncate(self, length: int, count: int) -> None:
        """Keeps `length` steps and `count` measurements, the last stage's among them."""
        self._length[0] = self.length = length
        self.job.first_measurement[length + 1] = self.count = count
        self.solved, self._guessed = min(self.solved, length), min(self._guessed, length)

    def add_stage(self, u: ArrayLike) -> None:
        """The horizon must not be full."""
        self.job.inputs[self.length] = u
        self.solved = min(self.solved, self.length)
        self._length[0] = self.length = self.length + 1
        self.job.first_measurement[self.length + 1] = self.count

    def add_measurements(self, count: int) -> np.ndarray:
        """Adds rows to the last stage, for the caller to fill."""
        begin, end = self.count, self.count + count
        if end > len(self.job.weights):
            self.job = self.job._replace(
                measurements=np.pad(self.job.measurements, ((0, end), (0, 0))),
                weights=np.pad(self.job.weights, (0, end), constant_values=1.0),
                residuals=np.pad(self.job.residuals, ((0, end), (0, 0))),
            )
        self.job.first_measurement[self.length + 1] = self.count = end
        self.solved = min(self.solved, self.length)
        return self.job.measurements[begin:end]

    def guess(self) -> np.ndarray:
        """The states, with new stages carried forward by the dynamics."""
        if self._guessed < self.length:
            self._coast(self.job, self._guessed)
            self._guessed = self.length
        return self.job.states[: self.length + 1]

    def solve(self) -> Outcome:
        """A failed solve leaves the states and parameters as they were."""
        self.guess()
        parameters = self.parameters.copy()
        self._engine.set_length(self.length)
        outcome = self._engine.run(self.job)
        if outcome[0] <= _LAST_USABLE:
            self.solved = self.length + 1
        else:
            self.parameters[:] = parameters
        return outcome

    def roll(self, memory: float = 1.0) -> bool:
        """Marginalises the first stage, which must be solved. False if that is not finite."""
        if self._guessed == 0:
            self.guess()
        leaving = int(self.job.first_measurement[1])
        if not self._marginalise(self.job, memory):
            return False
        self.length, self.count = self.length - 1, self.count - leaving
        self.solved, self._guessed = self.solved - 1, self._guessed - 1
        return True

    def predict(self, u: ArrayLike) -> tuple[np.ndarray, np.ndarray] | None:
        """Mean and covariance of the state after the last, or None if they are not finite."""
        shared = self.shared
        shared["next_input"][:] = u
        if not self._predict(self.job):
            return None
        return shared["predicted"].copy(), shared["predicted_covariance"].copy()

    def covariances(self) -> np.ndarray:
        """The covariance of (state, parameters) at every stage of a solved horizon."""
        return self._engine.covariances(self.job)
