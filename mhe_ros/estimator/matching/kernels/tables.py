"""What the kernels are given, and the memory that they work in."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

MOST_HYPOTHESES = 16
MOST_DETECTIONS = 128  # in a frame
MOST_STRAYS = 16  # of a hypothesis
WIDTH = 48  # explanations of a frame that one hypothesis weighs at once
FALSE = -1  # in place of a row of the map

Table = Any  # For annotations: a structured array,
Row = Any  # and one record of it.


def _floats(names: str) -> list[tuple]:
    return [(name, float) for name in names.split()]


_POSE = ("pose", float, (9,))  # of the sensor, as a `Gaussian`
LANDMARK = np.dtype([("row", np.int64), *_floats("x y variance")])
# Where a hypothesis expects the sensor to be, and how it expects it to err.
FORECAST = np.dtype(
    [
        _POSE,
        ("range_doubts", float, (6,)),  # the covariance of the next three
        *_floats("range_scale range_offset depth_share bearing_scale bearing_scale_variance"),
        *_floats("lever_x lever_y"),  # from the base to the sensor
        *_floats("earlier_cost id_cost"),  # before this frame; of its sightings with ids
    ]
)
# A reading as a perfect sensor would have had it. `if_false` is the cost of calling it false.
DETECTION = np.dtype(
    [*_floats("range bearing range_variance bearing_variance if_false"), ("candidates", np.int64)]
)
PAIR = np.dtype([("misfit", float), ("detection", np.int64), ("landmark", np.int64)])
STRAY = np.dtype(_floats("time x y"))  # in the frame of dead reckoning
# One way for one hypothesis, the parent, to explain the frame.
EXPLANATION = np.dtype(
    [
        ("cost", float),
        ("parent", np.int64),
        ("in_horizon", bool),  # The horizon has followed the parent so far.
        ("jolted", bool),
        ("examined", bool),  # False if the pose is too unsure to tell anything of the detections
        ("matched", np.int64),
        _POSE,
        ("matches", np.int32, (MOST_DETECTIONS,)),  # each detection's row of the map
    ],
    align=True,
)


class Scene(NamedTuple):
    """What is the same for all hypotheses."""

    hypotheses: int
    detections: int
    range_variance: float
    bearing_variance: float
    time: float = 0.0
    reckoned: tuple[float, float, float] = (0.0, 0.0, 0.0)  # the sensor's pose by dead reckoning
    motion_noise: tuple[float, float] = (0.0, 0.0)  # densities, forward and of the turn
    jolt: tuple[float, float] = (0.0, 0.0)  # sigmas of position and heading; 0 rules one out
    suspicion: float = 1.0  # how many times likelier than usual it is that a new detection is false


class Search(NamedTuple):
    """For the joint matching of one hypothesis."""

    pairs: Table
    beam: Table
    grown: Table


class Tables(NamedTuple):
    readings: np.ndarray  # range and bearing
    forecasts: Table  # by hypothesis
    detections: Table  # by hypothesis and reading
    strays: Table  # by hypothesis
    next_strays: Table
    nothing: Table  # one explanation, which calls every detection false
    search: Search
    branches: Table  # the explanations of all hypotheses
    survivors: Table


def new_tables() -> Tables:
    def explanations(count: int) -> Table:
        return np.zeros(count, EXPLANATION)

    strays = np.zeros((MOST_HYPOTHESES, MOST_STRAYS), STRAY)
    strays["time"] = -np.inf
    return Tables(
        np.zeros((MOST_DETECTIONS, 2)),
        np.zeros(MOST_HYPOTHESES, FORECAST),
        np.zeros((MOST_HYPOTHESES, MOST_DETECTIONS), DETECTION),
        strays,
        strays.copy(),
        explanations(1),
        Search(np.zeros(2 * MOST_DETECTIONS, PAIR), explanations(WIDTH), explanations(WIDTH)),
        explanations((MOST_HYPOTHESES + 1) * WIDTH),
        explanations(MOST_HYPOTHESES),
    )
