"""What goes into a solve, and what comes out."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..errors import MheError
from .model import ResidualModel
from .status import Status


class Problem:
    """One horizon: L inputs, its measurements, and a prior on the first state and the parameters.

    There is a measurement for each of the L + 1 stages, unless `stages` names the stage of each.
    `prior_covariance` is a matrix or its diagonal.
    """

    def __init__(
        self,
        model: ResidualModel,
        inputs: ArrayLike,
        measurements: ArrayLike,
        prior_mean: ArrayLike,
        prior_covariance: ArrayLike,
        *,
        stages: ArrayLike | None = None,
    ) -> None:
        self.sizes = sizes = model.sizes
        self.inputs = as_table("inputs", inputs, sizes.inputs)
        self.measurements = as_table("measurements", measurements, sizes.measurements)
        self.length = len(self.inputs)
        if not np.isfinite(self.inputs).all():
            raise MheError("inputs must be finite")
        every_stage = np.arange(self.length + 2)
        owners = every_stage[:-1] if stages is None else np.asarray(stages)
        if owners.shape != (len(self.measurements),):
            raise MheError(f"got {len(self.measurements)} measurements; expected {owners.size}")
        if (np.diff(owners) < 0).any() or not np.isin(owners, every_stage[:-1]).all():
            raise MheError(f"stages must be whole numbers that rise from 0 to {self.length}")
        self.first_measurement = np.searchsorted(owners, every_stage).astype(np.int64)
        self.prior_mean, self.prior_information = as_prior(model, prior_mean, prior_covariance)


class Solution(NamedTuple):
    """After a failure (see `Status.usable`) the states are the guess, and the cost is infinite."""

    status: Status
    iterations: int
    cost: float
    states: np.ndarray  # (L + 1, states)
    parameters: np.ndarray
    covariance: np.ndarray  # of the last state and the parameters
    noises: np.ndarray  # (L, noises), in sigmas
    weights: np.ndarray  # of each measurement: 1 is believed, 0 rejected


def as_table(name: str, values: ArrayLike, width: int) -> np.ndarray:
    table = np.array(values, dtype=float, order="C")
    if table.ndim == 1 and (width == 1 or table.size == 0):
        table = table.reshape(len(table), width)
    if table.ndim != 2 or table.shape[1] != width:
        raise MheError(f"{name} has shape {table.shape}; expected rows of {width}")
    return table


def as_prior(
    model: ResidualModel, mean: ArrayLike, covariance: ArrayLike
) -> tuple[np.ndarray, np.ndarray]:
    """The checked mean and information matrix."""
    size = model.sizes.states + model.sizes.parameters
    centre, spread = np.array(mean, dtype=float), np.array(covariance, dtype=float)
    if spread.ndim == 1:
        spread = np.diag(spread)
    if centre.shape != (size,) or spread.shape != (size, size):
        raise MheError(f"the prior must have {size} entries: the states, then the parameters")
    if not (np.isfinite(centre).all() and np.isfinite(spread).all()):
        raise MheError("the prior must be finite")
    if not np.allclose(spread, spread.T):
        raise MheError("the prior's covariance must be symmetric")
    try:
        root = np.linalg.inv(np.linalg.cholesky(spread))
    except np.linalg.LinAlgError:
        raise MheError("the prior's covariance must be positive definite") from None
    return centre, root.T @ root
