"""Rival accounts of which landmarks the recent detections were."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..inputs import Frame
from .filter import Filter, State
from .gaussian import determinant, squared_sigmas
from .joint import MARGIN, PINNED, Explanation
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
    jolted: bool = False


def survivors(branches: list[Branch]) -> list[Branch]:
    """The likeliest first. One that leads to the same pose as a likelier one is no rival."""
    if len(branches) == 1:
        return branches
    best = min(branches, key=_cost)
    branches = sorted((_levelled(branch, best) for branch in branches), key=_cost)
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


def _levelled(branch: Branch, best: Branch) -> Branch:
    """Two places that look alike stay as likely as they were.

    One fits a little better, by the same errors of map and sensor in every frame. Counted afresh
    each time, that would soon pass for proof.
    """
    matches = branch.explanation.matches
    if branch.parent is best.parent or len(matches) < PINNED:
        return branch
    level = branch.parent.cost + best.cost - best.parent.cost
    alike = matches.keys() == best.explanation.matches.keys()
    return (
        branch._replace(cost=level) if alike and abs(branch.cost - level) < len(matches) else branch
    )


def _cost(branch: Branch) -> float:
    return branch.cost


def _distance(a: Explanation, b: Explanation) -> float:
    mean = [0.5 * (p + q) for p, q in zip(a.spread, b.spread, strict=True)]
    if (apart := squared_sigmas(a.pose, b.pose, mean) / 8) > _ALIKE:
        return apart
    volumes = determinant(a.spread) * determinant(b.spread)
    return apart + 0.5 * math.log(determinant(mean) / math.sqrt(volumes))
