"""Quick forms of benchmarks/shift.py."""

import math
import random

import numpy as np
import pytest
from routines import (
    ANCHORS,
    ROUTINES,
    Routine,
    drive,
    estimator_for,
    feed,
    follow,
    ring,
    steady,
    wall,
)

from mhe_ros.estimator.calibration import Excitation, Gaussian

FLAWS = {"speed_scale": 0.03, "range_scale": 0.03, "range_offset": -0.05}


def errors_of(estimator):
    return {error.name.rpartition(".")[2]: error for error in estimator.report().calibration}


@pytest.mark.parametrize("name", ["at the charger", "waiting in a hall", "down a corridor"])
def test_a_dull_drive_is_as_accurate_as_without_calibration(name):
    routine = ROUTINES[name]
    moments, ours = list(drive(routine, 600)), estimator_for(routine)
    found = follow(ours, moments, since=450)
    plain = follow(estimator_for(routine, calibrate=False), moments, since=450)
    assert found.rmse < plain.rmse + 0.02 and found.inside >= 0.9
    assert ours.report().believing and not ours.report().warnings


def test_ranges_do_not_turn_a_parked_robot():
    routine = ROUTINES["waiting in a hall"]
    estimator, headings = estimator_for(routine), []
    for tick, moment in enumerate(drive(routine, 1800)):
        feed(estimator, moment)
        if tick % 10 == 0:
            headings.append(estimator.update(moment.t).pose[2])
    assert np.ptp(headings) < math.sqrt(estimator.update(1800.0).covariance[2, 2]) < 0.5


def test_the_jitter_of_a_parked_robot_teaches_no_veer():
    routine = ROUTINES["idling in a hall"]
    estimator = estimator_for(routine)
    follow(estimator, drive(routine, 1800, seed=1))
    veer = errors_of(estimator)["turn_bias"]
    assert abs(veer.value) < 2 * veer.sigma and veer.sigma > 0.002


def test_a_robot_docked_at_one_tag_stays_put_and_asks_for_a_second():
    routine = ROUTINES["docked at one tag"]
    estimator = estimator_for(routine)
    found = follow(estimator, drive(routine, 1800), since=900)
    assert found.rmse < 0.1 and found.inside >= 0.9
    (warning,) = estimator.report().warnings
    assert "only one landmark" in warning


def test_a_controllers_nudges_on_the_spot_teach_no_slip():
    routine = ROUTINES["turning on the spot"]
    estimator = estimator_for(routine)
    follow(estimator, drive(routine, 1800))
    assert abs(errors_of(estimator)["turn_slip"].value) < 0.03


def random_routine(seed):
    """Also returns the errors that the routine cannot reveal."""
    draw = random.Random(seed)
    sensor = draw.choice(["camera", "laser", "radio"])
    motion = draw.choice(["exact", "jittering", "commands"])
    hidden = {"yaw", "delay"}  # A steady pace hides the delay, and the gauge hides the yaw.
    speed, turn_rate = draw.uniform(0.05, 0.6), draw.choice([-1, 1]) * draw.uniform(0.15, 0.4)
    if seed % 3 == 0:
        plan, landmarks = steady(0, 0), ring(draw.randint(10, 14), draw.uniform(2, 6))
        hidden |= {"speed_scale", "turn_scale", "turn_slip", "forward_offset", "left_offset"}
    elif seed % 3 == 1:
        plan, landmarks = steady(speed, 0), wall(draw.uniform(2, 4), 2.5, -2.5)[:200]
        hidden |= {"turn_scale", "turn_slip", "forward_offset", "left_offset"}
    else:
        plan, landmarks = steady(0, turn_rate), ring(draw.randint(10, 14), draw.uniform(2, 6))
        hidden |= {"speed_scale", "turn_slip"}
    return Routine(sensor, motion, plan, landmarks), hidden


@pytest.mark.parametrize("seed", range(9))
def test_what_a_routine_does_not_reveal_stays_near_its_prior(seed):
    routine, hidden = random_routine(seed)
    estimator = estimator_for(routine)
    prior = errors_of(estimator)
    assert follow(estimator, drive(routine, 240, seed=seed), since=120).inside >= 0.9
    found = errors_of(estimator)
    for name in hidden:
        assert abs(found[name].value) < prior[name].sigma < 2.5 * found[name].sigma, found[name]


def test_an_error_that_appears_after_a_long_wait_is_learnt():
    def plan(t):
        return (0.0, 0.0) if t < 400 else (0.5, 0.3 + 0.3 * math.sin(t / 8))

    routine = Routine("radio", "exact", plan, ANCHORS)
    estimator = estimator_for(routine)
    moments = drive(routine, 640, lambda t: FLAWS if t >= 400 else {})
    assert follow(estimator, moments, since=560).rmse < 0.06
    for name, value in FLAWS.items():
        error = errors_of(estimator)[name]
        assert abs(error.value - value) < 3 * error.sigma < 1.5 * abs(value), error


def test_a_parked_robot_holds_still_but_follows_a_nudge():
    routine = ROUTINES["at the charger"]
    held, plain = estimator_for(routine), estimator_for(routine, calibrate=False)
    moments, steps = list(drive(routine, 120)), {held: 0.0, plain: 0.0}
    for estimator in steps:
        follow(estimator, moments[:600])
        for first in range(600, 1200, 10):
            before = estimator.update(moments[first - 10].t).pose
            follow(estimator, moments[first : first + 1])
            steps[estimator] += math.dist(before[:2], estimator.update(moments[first].t).pose[:2])
            for moment in moments[first + 1 : first + 10]:
                estimator.add_odometry(moment.t, *moment.odometry)
                estimator.add_observations(moment.t, moment.seen)
    assert steps[held] < 0.5 * steps[plain]

    nudged = routine._replace(landmarks=[(x - 0.1, y) for x, y in routine.landmarks])
    later = [m._replace(truth=(3.1, 0, 0)) for m in drive(nudged, 160) if m.t >= 120]
    assert follow(held, later, since=140).rmse < 0.05


def test_evidence_that_wobbles_about_one_direction_says_nothing_across_it():
    excitation, total = Excitation(2), np.zeros((2, 2))
    for review in range(2000):
        slope = np.array([1.0, 2e-3 * math.sin(review / 60)])
        evidence = Gaussian(100 * np.outer(slope, slope), slope)
        total += excitation.revealed(evidence, np.zeros(2), 2.5, np.full(2, 1e-3)).information
    weak, strong = np.linalg.eigvalsh(total)
    assert weak < 1e-6 and strong == pytest.approx(2000 * 100, rel=1e-3)
