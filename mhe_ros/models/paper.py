"""The paper's model: Euler steps of a unicycle, watched by a station at the origin."""

from __future__ import annotations

import math
from functools import cache

import casadi as ca

from ..solver import Model

PERIOD = 0.2
MEASUREMENT_SIGMA = (0.1, math.radians(2))
INPUT_SIGMA = (0.005, math.radians(2))


def dynamics() -> ca.Function:
    x, u = ca.SX.sym("x", 3), ca.SX.sym("u", 2)
    rates = ca.vertcat(u[0] * ca.cos(x[2]), u[0] * ca.sin(x[2]), u[1])
    return ca.Function("f", [x, u], [x + PERIOD * rates])


def measurement() -> ca.Function:
    x = ca.SX.sym("x", 3)
    return ca.Function("h", [x], [ca.vertcat(ca.norm_2(x[:2]), ca.atan2(x[1], x[0]))])


@cache
def paper_model(noisy: bool = False) -> Model:
    """With exact dynamics, as in the paper's experiment, or with noisy inputs."""
    input_sigma = INPUT_SIGMA if noisy else None
    return Model(dynamics(), measurement(), MEASUREMENT_SIGMA, input_sigma=input_sigma, angles=[1])
