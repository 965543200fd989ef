"""The worlds, and who drives the robot in them."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..geometry import Pose, between
from ..models import paper
from . import warehouse
from .laser import Hall
from .paper import GOAL, START, Controller

Driver = Callable[[float, Pose], tuple[float, float]]


@dataclass(frozen=True)
class Scenario:
    landmarks: dict[int, tuple[float, float]]
    start: Pose
    make_driver: Callable[[], Driver]
    command_rate: float
    observation_rate: float
    motion_noise: tuple[float, float, float]  # densities: forward, lateral, turn
    sensor_model: str
    sensor_pose: Pose
    sensor_sigma: tuple[float, float]
    hall: Hall | None = None  # with one, the sensor is a laser and reads no ids


def _pursuing(path: Callable[[float], tuple[float, float]]) -> Driver:
    """Pure pursuit, at a speed that varies so that calibration has work."""
    phase = 0.0

    def drive(t: float, pose: Pose) -> tuple[float, float]:
        nonlocal phase
        while True:
            x, y, _ = between(pose, (*path(phase), 0.0))
            if math.hypot(x, y) > 0.6:
                break
            phase += 0.01
        speed = 0.7 + 0.25 * math.sin(0.9 * t)
        return speed, speed * 2 * y / (x * x + y * y)

    return drive


def _figure_of_eight() -> Driver:
    return _pursuing(lambda phase: (3.5 * math.sin(phase), 1.8 * math.sin(2 * phase)))


def _round_the_racks() -> Driver:
    xs, ys = np.transpose([*warehouse.ROUND, warehouse.ROUND[0]])
    ways = np.append(0.0, np.hypot(np.diff(xs), np.diff(ys)).cumsum())

    def path(way: float) -> tuple[float, float]:
        return float(np.interp(way % ways[-1], ways, xs)), float(
            np.interp(way % ways[-1], ways, ys)
        )

    return _pursuing(path)


def _there_and_back() -> Driver:
    """The paper's drive; so that there is more to see, it then returns and sets off again."""
    controller, goals = Controller(), (GOAL, (-1.0, 0.7, 0.0))
    return lambda t, pose: controller.command(pose, goals[int(t / 10) % 2])


_FIELD = (
    *((-5.0, 0.3), (-4.2, 2.9), (-1.6, 3.1), (0.2, 2.2), (2.1, 3.2), (4.6, 2.5), (5.1, -0.4)),
    *((3.9, -3.0), (1.4, -3.1), (-0.3, -2.1), (-2.4, -3.2), (-4.5, -2.4), (-2.1, 0.1), (2.2, -0.1)),
)
_PAPER_NOISE = [sigma * math.sqrt(paper.PERIOD) for sigma in paper.INPUT_SIGMA]
SCENARIOS = {
    "landmarks": Scenario(
        landmarks=dict(enumerate(_FIELD, start=1)),
        start=(0.0, 0.0, 0.8),
        make_driver=_figure_of_eight,
        command_rate=10.0,
        observation_rate=10.0,
        motion_noise=(0.03, 0.01, 0.05),
        sensor_model="onboard",
        sensor_pose=(0.15, 0.0, 0.0),
        sensor_sigma=(0.05, 0.02),
    ),
    "paper": Scenario(
        landmarks={0: (0.0, 0.0)},
        start=START,
        make_driver=_there_and_back,
        command_rate=1 / paper.PERIOD,
        observation_rate=1 / paper.PERIOD,
        motion_noise=(round(_PAPER_NOISE[0], 4), 0.0, round(_PAPER_NOISE[1], 4)),
        sensor_model="station",
        sensor_pose=(0.0, 0.0, 0.0),
        sensor_sigma=(paper.MEASUREMENT_SIGMA[0], round(paper.MEASUREMENT_SIGMA[1], 4)),
    ),
    "warehouse": Scenario(
        landmarks=dict(enumerate(warehouse.REFLECTORS, start=1)),
        start=(0.0, 0.0, 0.0),
        make_driver=_round_the_racks,
        command_rate=10.0,
        observation_rate=10.0,
        motion_noise=(0.02, 0.01, 0.02),
        sensor_model="onboard",
        sensor_pose=(0.2, 0.0, 0.0),
        sensor_sigma=(0.02, 0.005),
        hall=warehouse.HALL,
    ),
}
