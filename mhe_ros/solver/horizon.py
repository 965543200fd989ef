"""A horizon that rolls: stages join at the end, and leave through the arrival cost.

This is all that an estimator sees of the solver. Measurements are numbered as they are added,
and keep their numbers while earlier ones leave.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from struct import Struct
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .engine import Engine, Outcome
from .model import ResidualModel
from .options import Options
from .problem import as_prior
from .status import LAST_USABLE

Trial = list[np.ndarray]


def _flat(array: np.ndarray) -> Any:
    return array.reshape(-1).data


def _writer(row: np.ndarray) -> Callable[..., None]:
    """Fills the row from its arguments. NumPy takes several times as long to read a tuple."""
    return partial(Struct(f"{row.size}d").pack_into, row.data, 0)


class Horizon:
    """Holds up to `capacity` steps, and keeps each solution as the next warm start."""

    def __init__(self, model: ResidualModel, options: Options, capacity: int) -> None:
        self.capacity = capacity
        self._engine = engine = Engine(model, options)
        self._job = job = engine.allocate(capacity, 4 * capacity + 4)
        shared = engine.shared
        # To be read only: θ, the covariance of (last state, θ), and where `roll` took the shadow.
        self.parameters, self.covariance = shared["theta"], shared["covariance"]
        self.shadow = shared["shadow"].data
        self._marginalise = engine.kernel("uncertainty.marginalise", False)
        self._coast = engine.kernel("uncertainty.coast", 0)
        self._predict = engine.kernel("uncertainty.predict")
        # Single numbers go through memory views, at half of NumPy's cost.
        self._firsts, self._length = job.first_measurement.data, shared["length"].data
        self._trusted_step: Any = shared["trusted_step"].data
        self._lightest: Any = shared["lightest"].data
        self._view_measurements()
        self._first = job.states[0].data, job.noises[:1].ravel().data
        self._prediction = shared["predicted"], shared["predicted_covariance"]
        self._write_input = partial(Struct(f"{model.sizes.inputs}d").pack_into, job.inputs.data)
        self._write_next_input = _writer(shared["next_input"])
        self._write_shadow = _writer(shared["shadow"]), _writer(shared["shadow_input"])
        self._row_bytes, self._residual_size = 8 * model.sizes.measurements, model.sizes.residuals
        self.length = 0  # steps; there is one more stage
        self.count = 0  # measurements
        self.lightest = 1.0  # No solved measurement has less weight.
        self.solved = 0  # leading stages that have not changed since a solve
        self._guessed = 0  # the last stage that has a state
        self._gone = 0  # measurements that have left

    @property
    def options(self) -> Options:
        return self._engine.options

    @property
    def _shared(self) -> dict[str, np.ndarray]:
        return self._engine.shared

    def restart(self, mean: ArrayLike, covariance: ArrayLike) -> None:
        """Empties the horizon, and starts from this prior on (state, parameters)."""
        centre, information = as_prior(self._engine.model, mean, covariance)
        self.arrival = centre, information
        self._job.states[0], self.parameters[:] = np.split(centre, [self._job.states.shape[1]])
        self.covariance[:] = np.diag(covariance) if np.ndim(covariance) == 1 else covariance
        self.take_back(0, range(self._gone, self._gone))

    @property
    def arrival(self) -> tuple[np.ndarray, np.ndarray]:
        """The arrival cost: its mean and information matrix, on (first state, parameters)."""
        return self._shared["prior_mean"].copy(), self._shared["prior_information"].copy()

    @arrival.setter
    def arrival(self, cost: tuple[np.ndarray, np.ndarray]) -> None:
        self._shared["prior_mean"][:], self._shared["prior_information"][:] = cost

    def set_tail(self, threshold: float) -> None:
        """From this many sigmas on, the loss is logarithmic."""
        self._shared["tail_threshold"][0] = threshold

    def add_stage(self, u: Sequence[float]) -> None:
        """The horizon must not be full."""
        length = self.length
        self._write_input(8 * len(u) * length, *u)
        if self.solved > length:
            self.solved = length
        self._length[0] = self.length = length + 1
        self._firsts[length + 2] = self.count

    def add_measurements(self, rows: Any, common: bytes = b"") -> range:
        """Adds them to the last stage, each followed by `common`. Returns their numbers.

        There is at least one row, and each is the bytes of its numbers, or an array of them.
        """
        begin, end, size = self.count, self.count + len(rows), self._row_bytes
        if end > len(self._weights):
            self._grow(end)
        self._measurements[size * begin : size * end] = common.join(rows) + common
        self._firsts[self.length + 1] = self.count = end
        if self.solved > self.length:
            self.solved = self.length
        return range(self._gone + begin, self._gone + end)

    def amend(self, numbers: range, entries: slice, values: Sequence[float]) -> None:
        """Changes some entries of these measurements, to count from the next solve on."""
        gone = self._gone
        self._job.measurements[numbers.start - gone : numbers.stop - gone, entries] = values

    def take_back(self, length: int, numbers: range | None = None) -> None:
        """Keeps `length` steps, and the measurements before these: by default, all."""
        self._length[0] = self.length = length
        if numbers is not None:
            self.count = numbers.start - self._gone
        self._firsts[length + 1] = self.count
        if self.solved > length:
            self.solved = length
        if self._guessed > length:
            self._guessed = length

    def states(self) -> np.ndarray:
        """To be read only. New stages are carried forward by the dynamics."""
        if self._guessed < self.length:
            self._coast(self._job, self._guessed)
            self._guessed = self.length
        return self._job.states[: self.length + 1]

    def steps(self, first: int) -> tuple[np.ndarray, np.ndarray]:
        """To be read only: each step's u and, as of the last solve, its e in sigmas."""
        job, end = self._job, self._guessed
        return job.inputs[first:end], job.noises[first:end]

    def first_step(self) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """The first stage's x and e."""
        if self._guessed == 0:
            self.states()
        state, noise = self._first
        return tuple(state), tuple(noise)

    def start_from(self, states: ArrayLike, parameters: ArrayLike) -> None:
        self.states()[:], self.parameters[:] = states, parameters

    def weights(self, numbers: range | None = None) -> list[float]:
        """Under the robust loss, as of the last solve; by default, of all measurements."""
        if numbers is None:
            return self._weights[: self.count].tolist()
        gone = self._gone
        return self._weights[numbers.start - gone : numbers.stop - gone].tolist()

    def residuals(self, numbers: range) -> np.ndarray:
        return self._job.residuals[numbers.start - self._gone : numbers.stop - self._gone].copy()

    def flat_residuals(self, numbers: range) -> memoryview:
        """The same without a copy, row after row. To be read at once."""
        gone, width = self._gone, self._residual_size
        begin, end = numbers.start - gone, numbers.stop - gone
        return self._residuals[width * begin : width * end]

    def solve(self, trusted_step: float = 0.0) -> Outcome:
        """A failed solve leaves the states and parameters as they were.

        If SQP's first step is no longer than `trusted_step`, no second one checks it: the next
        solve will. The cost, the weights and the residuals are then those before the step.
        """
        if self._guessed < self.length:
            self._coast(self._job, self._guessed)
            self._guessed = self.length
        parameters, engine = self.parameters.tobytes(), self._engine
        if engine.length != self.length:
            engine.set_length(self.length)
        self._trusted_step[0] = trusted_step
        outcome = engine.run(self._job)
        self.lightest = self._lightest[0]
        if outcome[0] <= LAST_USABLE:
            self.solved = self.length + 1
        else:
            self.parameters[:] = np.frombuffer(parameters)
        return outcome

    def solve_weighted(self, changes: Mapping[int, float]) -> Outcome:
        """With the weights held as they are, but for those of the measurements named."""
        for number, weight in changes.items():
            self._job.weights[number - self._gone] = weight
        self._shared["hold_weights"][0] = 1
        outcome = self.solve()
        self._shared["hold_weights"][0] = 0
        return outcome

    @property
    def measurement_cost(self) -> float:
        return float(self._shared["measurement_cost"][0])

    def save(self) -> Trial:
        """The solution, for `restore` to bring back while stages and measurements stay."""
        return [array.copy() for array in self._solution()]

    def restore(self, trial: Trial) -> None:
        for array, saved in zip(self._solution(), trial, strict=True):
            array[:] = saved
        self.lightest = min(self.weights(), default=1.0)

    def set_shadow_parameters(self, theta: ArrayLike) -> None:
        """For `roll`. They hold until it is called without a shadow."""
        self._shared["shadow_theta"][:] = theta

    def roll(self, shadow: tuple[Sequence[float], Sequence[float]] | None = None) -> bool:
        """Marginalises the first stage, which must be solved. False if that is not finite.

        The arrival cost takes its slopes at the solution, or at the `shadow` (x, u), which
        then takes that step without noise.
        """
        if shadow is not None:
            (x, u), (write_state, write_input) = shadow, self._write_shadow
            write_state(*x)
            write_input(*u)
        if self._guessed == 0:
            self.states()
        leaving = self._firsts[1]
        if not self._marginalise(self._job, shadow is not None):
            return False
        self.length, self.count = self.length - 1, self.count - leaving
        self.solved, self._guessed = self.solved - 1, self._guessed - 1
        self._gone += leaving
        return True

    def predict(
        self, u: Sequence[float], least_determinant: float
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """Mean and covariance of the state after the last.

        None unless they are finite, and the correlations have a determinant above the least.
        """
        self._write_next_input(*u)
        if not self._predict(self._job) > least_determinant:
            return None
        mean, covariance = self._prediction
        return mean.copy(), covariance.copy()

    def covariances(self) -> np.ndarray:
        """The covariance of (state, parameters) at every stage of a solved horizon."""
        return self._engine.covariances(self._job)

    def _grow(self, more: int) -> None:
        job = self._job
        self._job = job._replace(
            measurements=np.pad(job.measurements, ((0, more), (0, 0))),
            weights=np.pad(job.weights, (0, more), constant_values=1.0),
            residuals=np.pad(job.residuals, ((0, more), (0, 0))),
        )
        self._view_measurements()

    def _view_measurements(self) -> None:
        job = self._job
        self._weights, self._residuals = _flat(job.weights), _flat(job.residuals)
        self._measurements = job.measurements.reshape(-1).view(np.uint8).data

    def _solution(self) -> tuple[np.ndarray, ...]:
        job = self._job
        return job.states, job.noises, job.weights, job.residuals, self.parameters, self.covariance
