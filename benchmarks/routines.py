"""What robots do all day, simulated with no code of the estimator's models."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from mhe_ros import Estimator
from mhe_ros.estimator import config_from_parameters
from mhe_ros.geometry import Pose, along_arc, between, wrap

PERIOD = 0.1  # s between readings, and between frames
NOISE = (0.02, 0.01, 0.03)  # the default densities of the motion
Plan = Callable[[float], tuple[float, float]]  # the speed and turn rate at a time
Errors = Mapping[str, float]


class Kit(NamedTuple):
    range_sigma: float
    bearing_sigma: float | None
    half_view: float
    reach: float


KITS = {
    "camera": Kit(0.1, 0.035, 0.7, 9.0),
    "laser": Kit(0.03, 0.01, 2.3, 8.0),
    "radio": Kit(0.1, None, math.pi, 50.0),
}


class Routine(NamedTuple):
    sensor: str
    motion: str  # exact or jittering odometry, or commands that the robot follows roughly
    plan: Plan
    landmarks: list[tuple[float, float]]


def steady(speed: float, turn_rate: float) -> Plan:
    return lambda t: (speed, turn_rate)


def repeating(*legs: tuple[float, float, float]) -> Plan:
    """Each leg is a duration, a speed and a turn rate."""
    ticks = [leg[1:] for leg in legs for _ in range(round(leg[0] / PERIOD))]
    return lambda t: ticks[round(t / PERIOD) % len(ticks)]


def parking(t: float) -> tuple[float, float]:
    return (0.3 if t < 9.99 else 0.0), 0.0


def ring(count: int, radius: float, y: float = 0.0) -> list[tuple[float, float]]:
    angles = (0.3 + math.tau * k / count for k in range(count))
    return [(radius * math.cos(a), y + radius * math.sin(a)) for a in angles]


def wall(spacing: float, *sides: float) -> list[tuple[float, float]]:
    return [(spacing * k, sides[k % len(sides)]) for k in range(round(15_000 / spacing))]


SHUTTLE = repeating((12, 0.4, 0), (5, 0, 0), (12, -0.4, 0), (5, 0, 0))
SQUARE = repeating((8, 0.5, 0), (4, 0, math.pi / 8))
ANCHORS = [(-4.0, -3.0), (7.0, -3.0), (7.0, 6.0), (-4.0, 6.0)]
ROUTINES = {
    "at the charger": Routine("camera", "exact", parking, [(6, 1), (6, -1), (8, 0.3)]),
    "docked, close up": Routine("camera", "jittering", parking, [(4, 0.4), (4, -0.4)]),
    "docked at one tag": Routine("camera", "exact", parking, [(4, 0.1)]),
    "idling in a hall": Routine("radio", "jittering", parking, ANCHORS),
    "waiting in a hall": Routine("radio", "exact", parking, ANCHORS),
    "waiting by a rack": Routine("laser", "jittering", parking, [(5, 2), (7, 2), (1, 2)]),
    "down a corridor": Routine("camera", "exact", steady(0.5, 0), wall(3, 1.5)),
    "down an aisle": Routine("laser", "jittering", steady(0.5, 0), wall(3, 1.5, -1.5)),
    "creeping along a row": Routine("camera", "jittering", steady(0.03, 0), wall(2, 1.0)),
    "shuttling to a machine": Routine("camera", "commands", SHUTTLE, [(7, 1), (7, -1), (8, 0)]),
    "shuttling in a hall": Routine("radio", "exact", SHUTTLE, ANCHORS),
    "round a carousel": Routine("laser", "exact", steady(0.5, 0.25), ring(5, 4.5, 2)),
    "circling in a hall": Routine("radio", "jittering", steady(0.5, 0.25), ANCHORS),
    "turning on the spot": Routine("camera", "commands", steady(0, 0.3), ring(9, 3)),
    "patrolling a square": Routine("laser", "commands", SQUARE, ring(6, 5, 2)),
}


def estimator_for(
    routine: Routine, start: Pose = (0, 0, 0), kind: type = Estimator, **settings: Any
) -> Any:
    kit = KITS[routine.sensor]
    parameters = {
        "initial_pose": list(start),
        "motion.source": "cmd_vel" if routine.motion == "commands" else "odom",
        "sensor.camera": routine.sensor == "camera",
        "sensor.range_sigma": kit.range_sigma,
        "sensor.bearing_sigma": kit.bearing_sigma or 0.035,
    }
    return kind(dict(enumerate(routine.landmarks)), config_from_parameters(parameters | settings))


class Moment(NamedTuple):
    t: float
    truth: Pose
    odometry: Pose
    command: tuple[float, float]
    seen: list[tuple[int, float, float | None]]


def drive(
    routine: Routine,
    duration: float,
    errors: Callable[[float], Errors] = lambda t: {},
    seed: int = 0,
) -> Iterator[Moment]:
    """`errors` gives the true calibration at a time, by the names of its parameters."""
    gauss, kit, places = (
        random.Random(seed).gauss,
        KITS[routine.sensor],
        np.array(routine.landmarks),
    )
    planned = truth = odometry = (0.0, 0.0, 0.0)
    sigmas = [density * math.sqrt(PERIOD) for density in NOISE]
    for tick in range(round(duration / PERIOD)):
        t = tick * PERIOD
        if tick % 20 == 0:
            near = np.flatnonzero(np.hypot(*(places - truth[:2]).T) < kit.reach + 2).tolist()
        error, (speed, turn_rate) = errors(t), routine.plan(t)
        seen = [
            o for k in near if (o := _observe(k, routine.landmarks[k], truth, kit, error, gauss))
        ]
        slack, moving = (0.0, 0.0, 0.0), bool(speed or turn_rate)
        ahead, left, turn = between(truth, planned)
        planned = along_arc(planned, speed * PERIOD, 0.0, turn_rate * PERIOD)
        if routine.motion == "commands" and moving:  # A controller keeps it on its way.
            slack = (gauss(0, sigmas[0]), gauss(0, sigmas[1]) * bool(speed), gauss(0, sigmas[2]))
            speed, turn_rate = speed + 0.3 * ahead, turn_rate + 0.5 * turn + 2 * speed * left
        way = speed * PERIOD / (1 + error.get("speed_scale", 0.0))
        turned = turn_rate * PERIOD / (1 + error.get("turn_scale", 0.0))
        yield Moment(t, truth, odometry, (way / PERIOD, turned / PERIOD), seen)
        truth = along_arc(truth, speed * PERIOD + slack[0], slack[1], turn_rate * PERIOD + slack[2])
        if routine.motion == "jittering":
            way, turned = way + gauss(0, sigmas[0]), turned + gauss(0, sigmas[2])
        odometry = along_arc(odometry, way, 0.0, turned)


def _observe(
    name: int, place: tuple[float, float], pose: Pose, kit: Kit, error: Errors, gauss: Callable
) -> tuple[int, float, float | None] | None:
    dx, dy = place[0] - pose[0], place[1] - pose[1]
    distance, bearing = math.hypot(dx, dy), wrap(math.atan2(dy, dx) - pose[2])
    if distance > kit.reach or abs(bearing) > kit.half_view:
        return None
    distance = distance * (1 + error.get("range_scale", 0.0)) + error.get("range_offset", 0.0)
    bearing = bearing * (1 + error.get("bearing_scale", 0.0)) - error.get("yaw", 0.0)
    return (
        name,
        gauss(distance, kit.range_sigma),
        kit.bearing_sigma and gauss(bearing, kit.bearing_sigma),
    )


def feed(estimator: Estimator, moment: Moment) -> None:
    if estimator.config.motion.source == "odom":
        estimator.add_odometry(moment.t, *moment.odometry)
    else:
        estimator.add_velocity(moment.t, *moment.command)
    estimator.add_observations(moment.t, moment.seen)


class Outcome(NamedTuple):
    rmse: float  # of the position
    inside: float  # the share of the truth inside the 95 % ellipse


def follow(estimator: Estimator, moments: Iterable[Moment], since: float = 0.0) -> Outcome:
    """Stages are laid out by stamps alone, so a cycle a second gives the poses that ten would."""
    squares, inside = [], []
    for tick, moment in enumerate(moments):
        feed(estimator, moment)
        if tick % 10 == 0 and (estimate := estimator.update(moment.t)) and moment.t >= since:
            error = estimate.pose[:2] - moment.truth[:2]
            squares.append(error @ error)
            inside.append(error @ np.linalg.solve(estimate.covariance[:2, :2], error) < 5.991)
    return Outcome(math.sqrt(np.mean(squares)), float(np.mean(inside)))
