"""Rival accounts of which landmarks the recent detections were."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..inputs import Frame
from .filter import Filter, State
from .joint import MARGIN, Explanation
from .strays import Strays

MOST_HYPOTHESES = 16
_ALIKE = 0.3  # Bhattacharyya distance; that of equal spreads whose means are 1.5 sigmas apart


class Decision(NamedTuple):
    """How a hypothesis read one frame, and what it believed just before."""

    time: float
    before: State
    frame: Frame
    matches: dict[int, int]


class Hypothesis(NamedTuple):
    cost: float  # above that of the leader
    state: State
    strays: Strays = ()
    past: tuple[Decision, ...] = ()


class Branch(NamedTuple):
    """A hypothesis, and one way for it to explain the next frame."""

    cost: float
    parent: Hypothesis
    explanation: Explanation
    expected: Sequence[float]  # the sensor's pose before that
    in_horizon: bool  # The horizon has followed the parent so far.
    jolted: bool


def survivors(branches: list[Branch]) -> list[Branch]:
    """The likeliest first. One that leads to the same pose as a likelier one is no rival."""
    branches.sort(key=lambda branch: branch.cost)
    kept = branches[:1]
    for branch in branches[1:]:
        if branch.cost > kept[0].cost + MARGIN or len(kept) == MOST_HYPOTHESES:
            break
        for index, other in enumerate(kept):
            if _distance(branch.explanation, other.explanation) < _ALIKE:
                kept[index] = other._replace(in_horizon=other.in_horizon or branch.in_horizon)
                break
        else:
            kept.append(branch)
    return kept


def doubt(hypotheses: list[Hypothesis], kalman: Filter) -> np.ndarray:
    """What the rivals add to the covariance of the leader's pose, each by its probability."""
    means, covariances = zip(*(kalman.split(one.state) for one in hypotheses), strict=True)
    weights = np.exp([-one.cost for one in hypotheses])
    weights = weights[1:] / weights.sum()
    apart = np.array([mean[:3] for mean in means[1:]]) - means[0][:3]
    apart[:, 2] = (apart[:, 2] + math.pi) % math.tau - math.pi
    own = np.array([covariance[:3, :3] for covariance in covariances[1:]]).T @ weights
    between = (apart.T * weights) @ apart
    return own + 0.5 * (between + between.T)


def _distance(a: Explanation, b: Explanation) -> float:
    xx, xy, xt, yy, yt, tt = mean = [0.5 * (p + q) for p, q in zip(a.spread, b.spread, strict=True)]
    x, y = a.pose[0] - b.pose[0], a.pose[1] - b.pose[1]
    t = math.remainder(a.pose[2] - b.pose[2], math.tau)
    apart = x * x * (yy * tt - yt * yt) + y * y * (xx * tt - xt * xt) + t * t * (xx * yy - xy * xy)
    apart += 2 * (x * y * (xt * yt - xy * tt) + x * t * (xy * yt - xt * yy))
    apart += 2 * y * t * (xy * xt - xx * yt)
    volume = _determinant(*mean)
    if apart > 8 * _ALIKE * volume:
        return math.inf
    volumes = _determinant(*a.spread) * _determinant(*b.spread)
    return apart / (8 * volume) + 0.5 * math.log(volume / math.sqrt(volumes))


def _determinant(xx: float, xy: float, xt: float, yy: float, yt: float, tt: float) -> float:
    value = xx * (yy * tt - yt * yt) - xy * (xy * tt - yt * xt) + xt * (xy * yt - yy * xt)
    return value if value > 1e-100 else 1e-100
