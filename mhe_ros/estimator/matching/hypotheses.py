"""Rival accounts of which landmarks the recent detections were."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..inputs import Frame
from .filter import Filter, State

_CAUTION = 0.5  # The costs rest on a rough model of what is false, and overstate the odds.


class Decision(NamedTuple):
    """How a hypothesis read one frame, and what it believed just before."""

    time: float
    before: State
    frame: Frame
    matches: dict[int, int]


class Hypothesis(NamedTuple):
    cost: float  # above that of the leader
    state: State
    past: tuple[Decision, ...] = ()


def doubt(hypotheses: list[Hypothesis], kalman: Filter) -> np.ndarray:
    """What the rivals add to the covariance of the leader's pose, each by its probability."""
    x, y, yaw = hypotheses[0].state[:3].tolist()
    total, xx, xy, xt, yy, yt, tt = 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    for cost, state, _ in hypotheses[1:]:  # At this size, NumPy's calls would cost the most.
        rival, weight = kalman.pose(state), math.exp(-_CAUTION * cost)
        dx, dy, dt = rival.x - x, rival.y - y, math.remainder(rival.yaw - yaw, math.tau)
        xx, xy = xx + weight * (rival.xx + dx * dx), xy + weight * (rival.xy + dx * dy)
        xt, yy = xt + weight * (rival.xt + dx * dt), yy + weight * (rival.yy + dy * dy)
        yt, tt = yt + weight * (rival.yt + dy * dt), tt + weight * (rival.tt + dt * dt)
        total += weight
    return np.array([[xx, xy, xt], [xy, yy, yt], [xt, yt, tt]]) / total
