"""A second chance for observations that the robust loss has turned down.

The loss has many minima. After a blind spell the first good observation is far from the guess
and gets no weight; or a wrong one was believed first, and now shuts out the good ones. So solve
again with the doubted taken on trust, let the loss have its say, and keep the cheaper answer.
"""

from __future__ import annotations

from ...solver import Outcome
from .window import Window

RECENT = 0.5  # s
# Wrong ids come in bursts, so their number proves little. However many observations agree, the
# prior and the motion give way by no more than this cost, about six sigmas.
MOST_STRAIN = 18.0


def reconsider(window: Window, outcome: Outcome) -> Outcome:
    """Leaves the horizon at the best solution found, and returns its outcome."""
    horizon, (_, iterations, cost) = window.horizon, outcome
    strain, first = cost - horizon.measurement_cost, None
    for weights in _alternatives(window):
        first = first or horizon.save()
        iterations += horizon.solve_weighted(weights)[1]
        status, more, new_cost = horizon.solve()
        iterations += more
        if new_cost < cost - 1e-3 and new_cost - horizon.measurement_cost - strain < MOST_STRAIN:
            return status, iterations, new_cost
        horizon.restore(first)
    return outcome[0], iterations, cost


def _alternatives(window: Window) -> list[dict[int, float]]:
    """Weights to try, if recent observations are doubted as often as believed."""
    placed, since = window.placed, window.stages[-1].time - RECENT
    weights = enumerate(window.horizon.weights(), placed[0].rows.start)
    is_doubted = {number: weight < window.doubted for number, weight in weights}
    recent = [n for p in placed if p.frame.time >= since or p is placed[-1] for n in p.rows]
    doubted = [number for number in recent if is_doubted[number]]
    if not doubted or 2 * len(doubted) < len(recent):
        return []
    opposite = {number: float(flag) for number, flag in is_doubted.items()}
    return [{number: 1.0} for number in doubted[:-4:-1]] + [opposite] * (0 in opposite.values())
