"""The paper's experiment. Settings that it omits come from the Mehrez example that it builds on."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import casadi as ca
import numpy as np

from ..models import paper
from ..solver import Problem

START, GOAL = (0.1, 0.1, 0.0), (1.5, 1.5, 0.0)
PRIOR_SIGMA = 0.1
_MPC_HORIZON = 10


class Controller:
    """The MPC that drives the robot to a goal."""

    def __init__(self) -> None:
        x, u = ca.SX.sym("x", 3, _MPC_HORIZON + 1), ca.SX.sym("u", 2, _MPC_HORIZON)
        start, goal = ca.SX.sym("start", 3), ca.SX.sym("goal", 3)
        cost = ca.sum2(ca.DM([[1, 5, 0.1]]) @ (x[:, :-1] - goal) ** 2 + ca.DM([[0.5, 0.05]]) @ u**2)
        defects = x - ca.horzcat(start, paper.dynamics().map(_MPC_HORIZON)(x[:, :-1], u))
        nlp = {"x": ca.veccat(u, x), "p": ca.vertcat(start, goal), "f": cost, "g": ca.vec(defects)}
        quiet = {"print_time": False, "ipopt.print_level": 0, "ipopt.sb": "yes"}
        self._solver = ca.nlpsol("mpc", "ipopt", nlp, quiet)
        self._bound = np.array([0.6, math.pi / 4] * u.shape[1] + [2, 2, math.inf] * x.shape[1])
        self._plan = np.zeros(len(self._bound))

    def command(self, pose: Sequence[float], goal: Sequence[float]) -> tuple[float, float]:
        bounds = {"lbx": -self._bound, "ubx": self._bound, "lbg": 0, "ubg": 0}
        self._plan = self._solver(x0=self._plan, p=[*pose, *goal], **bounds)["x"].full().ravel()
        return float(self._plan[0]), float(self._plan[1])


@dataclass(frozen=True)
class Experiment:
    truth: np.ndarray
    inputs: np.ndarray
    measurements: np.ndarray
    problem: Problem
    guess: np.ndarray  # the paper's start: true positions, zero heading


def experiment(seed: int = 0, length: int = 25, noisy: bool = False) -> Experiment:
    truth, inputs = _drive(length)
    random = np.random.default_rng(seed)
    exact = paper.measurement().map(length + 1)(truth.T).full().T
    measurements = random.normal(exact, paper.MEASUREMENT_SIGMA)
    if noisy:
        inputs = random.normal(inputs, paper.INPUT_SIGMA)
    problem = Problem(paper.paper_model(noisy), inputs, measurements, START, [PRIOR_SIGMA**2] * 3)
    return Experiment(truth, inputs, measurements, problem, truth * (1, 1, 0))


@cache
def _drive(length: int) -> tuple[np.ndarray, np.ndarray]:
    controller, step = Controller(), paper.dynamics()
    poses, commands = [np.array(START)], []
    for _ in range(length):
        commands.append(controller.command(list(poses[-1]), GOAL))
        poses.append(step(poses[-1], commands[-1]).full().ravel())
    return np.array(poses), np.array(commands).reshape(length, 2)
