"""A second chance for observations that the robust loss has turned down.

The loss has many minima. After a blind spell the first good observation is far from the guess
and gets no weight; or a wrong one was believed first, and now shuts out the good ones. So solve
again with the doubted taken on trust, let the loss have its say, and keep the cheaper answer.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...solver.engine import Outcome
from .window import Window

RECENT = 0.5  # s
# Wrong ids come in bursts, so their number proves little. However many observations agree, the
# prior and the motion give way by no more than this cost, about six sigmas.
MOST_STRAIN = 18.0


def reconsider(window: Window, outcome: Outcome) -> Outcome:
    """Leaves the horizon at the best solution found, and returns its outcome."""
    horizon, shared = window.horizon, window.horizon.shared
    job, (_, iterations, cost) = horizon.job, outcome
    state = (
        job.states,
        job.noises,
        job.weights,
        job.residuals,
        horizon.parameters,
        horizon.covariance,
    )
    strain = cost - shared["measurement_cost"][0]
    best = None
    for weights in list(_alternatives(window)):
        best = best or [array.copy() for array in state]
        job.weights[: horizon.count] = weights
        shared["hold_weights"][0] = 1
        iterations += horizon.solve()[1]
        shared["hold_weights"][0] = 0
        status, more, new_cost = horizon.solve()
        iterations += more
        added_strain = new_cost - shared["measurement_cost"][0] - strain
        if new_cost < cost - 1e-3 and added_strain < MOST_STRAIN:
            return status, iterations, new_cost
        for array, saved in zip(state, best, strict=True):
            array[:] = saved
    return outcome[0], iterations, cost


def _alternatives(window: Window) -> Iterator[np.ndarray]:
    """Weights to try, if recent observations are doubted as often as believed."""
    recent: list[float] = []
    for frame, weights in window.weighted_frames():
        if recent and frame.time < window.stages[-1].time - RECENT:
            break
        recent = weights + recent
    doubted = [
        index - len(recent) for index, weight in enumerate(recent) if weight < window.doubted
    ]
    if not doubted or 2 * len(doubted) < len(recent):
        return
    present = window.horizon.job.weights[: window.horizon.count]
    for index in doubted[:-4:-1]:
        trusting = present.copy()
        trusting[index] = 1.0
        yield trusting
    if (present >= window.doubted).any():
        yield (present < window.doubted).astype(float)
