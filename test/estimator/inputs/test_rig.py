"""Heights, units and sideways speed, as the estimator takes them."""

import math

import numpy as np
import pytest

from mhe_ros import Estimator
from mhe_ros.estimator import config_from_parameters

ANCHORS = {1: (-4, -4, 2.6), 2: (4, -4, 0.4), 3: (4, 4, 3.0), 4: (-4, 4, -1.0)}
FLAT = {name: place[:2] for name, place in ANCHORS.items()}
HEIGHT = 0.4


def radios(settings, landmarks=ANCHORS, slant=True, unit=1.0, duration=25, **how):
    """Once round a circle, with exact ranges. The last error, and the warnings."""
    config = config_from_parameters({"initial_pose": [0, -2, 0]} | settings)
    estimator = Estimator(landmarks, config)
    for t in np.arange(0, duration, 0.2):
        here = 2 * math.sin(t / 4), -2 * math.cos(t / 4), HEIGHT
        used = slice(3 if slant else 2)
        seen = [(k, math.dist(here[used], at[used]) / unit, None) for k, at in ANCHORS.items()]
        estimator.add_velocity(t, 0.5, 0.25)
        estimator.add_observations(t, seen, **how)
        estimate = estimator.update(t)
    error = math.dist(estimate.pose[:2], here[:2]) if estimate else math.nan
    return error, " ".join(estimator.report().warnings)


@pytest.mark.parametrize(
    ("settings", "how"),
    [
        ({"sensor.height": HEIGHT}, {}),
        ({}, {"mount": (0, 0, 0, HEIGHT)}),
        ({"sensor.height": HEIGHT}, {"mount": (0, 0, 0, 9.0)}),
        ({"sensor.height": HEIGHT, "initial_pose": None}, {}),
    ],
)
def test_slant_ranges_go_from_the_sensors_height_to_the_maps(settings, how):
    error, warnings = radios({"sensor.slant": True} | settings, **how)
    assert error < 1e-3 and not warnings


def test_heights_that_are_left_unused_are_named():
    error, warnings = radios({})
    assert error > 0.05 and "sensor.slant" in warnings


def test_planar_ranges_give_the_same_whether_the_map_has_heights_or_not():
    error, warnings = radios({}, FLAT, slant=False)
    assert error < 1e-3 and not warnings
    assert radios({}, slant=False)[0] == error
    assert radios({"sensor.slant": True}, slant=False, planar=True) == (error, "")


def test_slant_on_a_map_without_heights_changes_nothing_and_says_so():
    error, warnings = radios({"sensor.slant": True, "sensor.height": 2.0}, FLAT, slant=False)
    assert error < 1e-3 and "no z in the map" in warnings


@pytest.mark.parametrize("start", [[0, -2, 0], None])
@pytest.mark.parametrize("unit", [0.001, 0.01])
def test_ranges_in_smaller_units_are_named(start, unit):
    _, warnings = radios({"initial_pose": start}, FLAT, slant=False, unit=unit, duration=3)
    assert "not millimetres or centimetres" in warnings


def test_a_sideways_speed_moves_the_robot_to_its_left():
    settings = {"initial_pose": [0, 0, math.pi / 2], "motion.source": "cmd_vel"}
    estimator = Estimator(FLAT, config_from_parameters(settings))
    for t in np.arange(51) / 10:
        estimator.add_velocity(t, 0.1, 0.0, sideways=0.3)
        estimate = estimator.update(t)
    assert estimate.pose == pytest.approx([-1.5, 0.5, math.pi / 2], abs=1e-3)
