"""The problems on which the bare solver is timed, in terms that every peer can take."""

from __future__ import annotations

import sys
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import casadi as ca
import numpy as np

from mhe_ros.models import paper
from mhe_ros.sim.paper import PRIOR_SIGMA, START, experiment
from mhe_ros.solver import Model, Problem

sys.path.append(str(Path(__file__).parents[1] / "examples"))
import reactor


class Run(NamedTuple):
    inputs: np.ndarray
    measurements: np.ndarray
    guess: np.ndarray


@dataclass(frozen=True)
class Case:
    f: ca.Function
    h: ca.Function
    sigma: np.ndarray
    prior_mean: np.ndarray
    prior_sigma: np.ndarray
    runs: list[Run]
    noise: dict = field(default_factory=dict)  # `input_sigma` or `process_sigma`
    angles: tuple[int, ...] = ()
    lower: np.ndarray | float = -np.inf
    upper: np.ndarray | float = np.inf

    @cached_property
    def model(self) -> Model:
        more = {"angles": self.angles, "lower": self.lower, "upper": self.upper}
        return Model(self.f, self.h, self.sigma, **self.noise, **more)

    def problem(self, run: Run) -> Problem:
        prior = self.prior_mean, self.prior_sigma**2
        return Problem(self.model, run.inputs, run.measurements, *prior)


def papers(seeds: int, length: int = 25, walled: bool = False) -> Case:
    """If `walled`, the inputs are noisy, and the robot drives up to walls that it cannot pass."""
    drives = [experiment(seed, length, noisy=walled) for seed in range(seeds)]
    walls = [*(drives[0].truth[:, :2].max(axis=0) - 0.03), np.inf]
    return Case(
        paper.dynamics(),
        paper.measurement(),
        np.array(paper.MEASUREMENT_SIGMA),
        np.array(START),
        np.full(3, PRIOR_SIGMA),
        [Run(drive.inputs, drive.measurements, drive.guess) for drive in drives],
        {"input_sigma": np.array(paper.INPUT_SIGMA)} if walled else {},
        angles=(1,),
        upper=np.array(walls) if walled else np.inf,
    )


def reactors(seeds: int, length: int, offset: float = 0.0) -> Case:
    """A gauge that reads low, by `offset`, drives the estimate of b against its bound."""
    x, u = ca.SX.sym("x", 2), ca.SX.sym("u", 0)
    calm = reactor.model.dynamics(x, u, [], [0, 0], reactor.model.constants)
    guess = np.tile(reactor.PRIOR_MEAN, (length + 1, 1))
    readings = [reactor.simulate(seed, length)[1][:, None] - offset for seed in range(seeds)]
    return Case(
        ca.Function("f", [x, u], [calm]),
        reactor.h,
        np.array([reactor.SIGMA]),
        np.array(reactor.PRIOR_MEAN),
        np.sqrt(reactor.PRIOR_VARIANCE),
        [Run(np.empty((length, 0)), y, guess) for y in readings],
        {"process_sigma": np.full(2, reactor.PROCESS_SIGMA)},
        lower=0.0,
    )


def pendulums(states: int, seeds: int, length: int = 25) -> Case:
    """A row of pendulums, joined by springs. Each has a noisy torque, and its angle is measured."""
    count, period, sigma, torque_sigma = states // 2, 0.05, 0.05, 0.5
    x, u = ca.SX.sym("x", states), ca.SX.sym("u", count)
    angle, rate = x[:count], x[count:]
    twist = ca.vertcat(0, ca.diff(angle), 0)
    rate = rate + period * (u + 4 * ca.diff(twist) - 9.81 * ca.sin(angle) - 0.1 * rate)
    f = ca.Function("f", [x, u], [ca.vertcat(angle + period * rate, rate)])
    runs = []
    for seed in range(seeds):
        random = np.random.default_rng(seed)
        torques, start = random.normal(size=(length, count)), random.normal(0, 0.5, states)
        later = f.mapaccum(length)(start, random.normal(torques, torque_sigma).T).full().T
        angles = random.normal(np.vstack([start, later])[:, :count], sigma)
        runs.append(Run(torques, angles, np.hstack([angles, 0 * angles])))
    h, noise = ca.Function("h", [x], [angle]), {"input_sigma": np.full(count, torque_sigma)}
    return Case(f, h, np.full(count, sigma), np.zeros(states), np.full(states, 0.5), runs, noise)
