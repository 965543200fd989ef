"""Moving horizon estimation for any model, one step at a time."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..errors import MheError
from .horizon import Horizon
from .model import ResidualModel
from .options import Options
from .status import STATUSES, Status


class StateEstimate(NamedTuple):
    state: np.ndarray
    parameters: np.ndarray
    covariance: np.ndarray  # of the state and the parameters
    status: Status
    iterations: int
    cost: float


class RollingEstimator:
    """Keeps the last `horizon` steps; older ones live on in the arrival cost.

    The prior is on the first state and the parameters. Its covariance is a matrix or its diagonal.
    """

    def __init__(
        self,
        model: ResidualModel,
        prior_mean: ArrayLike,
        prior_covariance: ArrayLike,
        horizon: int = 25,
        options: Options | None = None,
    ) -> None:
        if horizon < 1:
            raise MheError(f"horizon is {horizon}; it must be at least 1")
        self._sizes = model.sizes
        self._horizon = Horizon(model, options or Options(), horizon)
        self._horizon.restart(prior_mean, prior_covariance)

    @property
    def states(self) -> np.ndarray:
        """The estimate of every state in the horizon, oldest first."""
        return self._horizon.states().copy()

    def update(self, y: ArrayLike | None, u: ArrayLike | None = None) -> StateEstimate:
        """Steps with the input `u`, if there is one, and then measures `y`, if there is one.

        If the solve fails, the status says so, and the estimate is made without `y`.
        An input for which the model is not finite, or cannot keep within its bounds, raises
        `MheError`, and is not taken.
        """
        horizon = self._horizon
        measurement = None if y is None else _vector("y", y, self._sizes.measurements)
        if u is not None:
            self._step(_vector("u", u, self._sizes.inputs))
        added = None if measurement is None else horizon.add_measurements(measurement[None])
        status, iterations, cost = horizon.solve()
        if cost == math.inf:
            horizon.take_back(horizon.length, added)
            ending, _, remaining_cost = horizon.solve()
            if remaining_cost == math.inf:
                horizon.take_back(horizon.length - (u is not None))
                fault = "leaves its bounds" if ending == Status.INFEASIBLE else "is not finite"
                raise MheError(f"the model {fault} for the input {u!r}")
        return StateEstimate(
            horizon.states()[-1].copy(),
            horizon.parameters.copy(),
            horizon.covariance.copy(),
            STATUSES[status],
            iterations,
            cost,
        )

    def _step(self, u: np.ndarray) -> None:
        horizon = self._horizon
        if horizon.length == horizon.capacity and not horizon.roll():
            raise MheError("the arrival cost is not finite")
        horizon.add_stage(u.tolist())


def _vector(name: str, values: ArrayLike, size: int) -> np.ndarray:
    vector = np.asarray(values, dtype=float).ravel()
    if len(vector) != size:
        raise MheError(f"{name} has {len(vector)} entries; expected {size}")
    return vector
