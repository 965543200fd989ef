"""Faults that users of other localisers have met. Those that need ROS are in test/ros."""

import gc
import math
import sys

import numpy as np
import pytest
from drives import NO_START, UNCALIBRATED, Drive, assert_sound, distances, ignore, rmse

from mhe_ros import Config, Estimator


def assert_same_track(found, expected, tolerance=1e-9):
    np.testing.assert_allclose(
        [c.error for c in found], [c.error for c in expected], atol=tolerance
    )


@pytest.mark.parametrize("source", ["odom", "cmd_vel"])
def test_all_input_stops_for_a_minute_while_the_robot_drives_on(source):
    drive = Drive(settings={"motion.source": source})
    drive.run(10)
    assert np.isfinite(distances(drive.run(60, ignore, ignore))).all()
    assert distances(drive.run(6))[30:].max() < 0.15


def test_all_input_stops_and_the_clock_is_frozen():
    drive = Drive()
    drive.run(10)
    first, *others = (drive.estimator.update(drive.now) for _ in range(1200))
    np.testing.assert_array_equal(others[-1].pose, first.pose)
    np.testing.assert_array_equal(others[-1].covariance, first.covariance)
    assert distances(drive.run(3)).max() < 0.1


@pytest.mark.parametrize("pause", [60.0, 3000.0, 1e6])
def test_the_clock_jumps_forward(pause):
    drive = Drive()
    drive.run(10)
    drive.epoch += pause
    assert distances(drive.run(3))[5:].max() < 0.15


@pytest.mark.parametrize("source", ["odom", "cmd_vel"])
@pytest.mark.parametrize(("later", "change"), [(0.0, 0.0), (0.0, 0.05), (1e-9, 0.0)])
def test_nothing_counts_twice(later, change, source):
    once, twice = (Drive(settings={"motion.source": source}) for _ in range(2))

    def move(tick):
        twice.move(tick)
        twice.move(tick._replace(t=tick.t + later, odometry=np.add(tick.odometry, change)))

    def see(t, seen):
        twice.see(t, seen)
        twice.see(t + later, [(name, r + change, b) for name, r, b in seen])

    found, expected = twice.run(4, move, see), once.run(4)
    assert_same_track(found, expected)
    np.testing.assert_allclose(found[-1].covariance, expected[-1].covariance, atol=1e-12)
    assert {"duplicate motion", "duplicate observation"} <= set(twice.estimator.report().dropped)


@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf, 1e300])
def test_only_the_bad_range_or_bearing_is_lost(bad):
    def track(value):
        drive = Drive()

        def see(t, seen):
            (a, _, a_bearing), (b, b_range, _), *rest = seen
            drive.see(t, [(a, value, a_bearing), (b, b_range, value), *rest])

        return drive.run(3, scans=see)

    assert_same_track(track(bad), track(None))


@pytest.mark.parametrize("bad", [math.nan, math.inf, 1e300])
def test_only_the_bad_velocity_is_lost(bad):
    estimator = Estimator({1: (9, 9)}, Config(initial_pose=(0, 0, 0)))
    for t, v, omega in [(0.0, 1.0, 0.0), (0.2, bad, 0.0), (0.4, 2.0, bad), (0.6, bad, bad)]:
        estimator.add_velocity(t, v, omega)
    np.testing.assert_allclose(estimator.update(0.8).pose, (1.2, 0, 0), atol=1e-12)
    assert estimator.report().dropped == {"impossible velocity": 3}


@pytest.mark.parametrize("start", [(0, 0, 0), None])
@pytest.mark.parametrize(
    "landmarks",
    [{1: (2, 0)}, {1: (2, 0), 2: (2, 0)}, {1: (0, 0)}],
    ids=["one", "two at one spot", "under the robot"],
)
def test_a_degenerate_map_gives_no_pose_or_a_wide_covariance(landmarks, start):
    estimator = Estimator(landmarks, Config(initial_pose=start, initial_sigma=(1, 1, 1)))
    for t in np.arange(100) / 10:
        estimator.add_velocity(t, 0.0, 0.0)
        estimator.add_observations(t, [(name, x, 0.0) for name, (x, _) in landmarks.items()])
        estimate = estimator.update(t)
    assert (estimate is None) == (start is None)
    if estimate:
        assert_sound(estimate)
        assert estimate.covariance[2, 2] > 0.3**2 and np.abs(estimate.pose).max() < 1e-3


def test_a_landmark_straight_behind_is_an_inlier():
    estimator = Estimator({1: (-2, 0.001)}, Config(initial_pose=(0, 0, 0)))
    for step in range(20):
        estimator.add_velocity(step / 10, 0.0, 0.0)
        estimator.add_observations(step / 10, [(1, 2.0, 3.14 * (-1) ** step)])
        assert np.abs(estimator.update(step / 10).pose).max() < 0.01
    assert estimator.report().dropped == {}


@pytest.mark.parametrize("start", [{}, NO_START])
def test_it_starts_afresh_when_the_clock_jumps_back(start):
    first, again = Drive(settings=start), Drive(settings=start)
    expected, again.estimator = first.run(10), first.estimator
    again.estimator.update(0.0)
    assert_same_track(again.run(10)[20:], expected[20:], 0.003)


def test_input_older_than_the_horizon_is_dropped_and_restarts_nothing():
    calm, troubled = Drive(), Drive()
    calm.run(40), troubled.run(40)
    troubled.estimator.add_observations(20.05, [(1, 2.0, 0.0)])
    troubled.estimator.add_odometry(1.01, 5.0, 5.0, 1.0)
    assert_same_track(troubled.run(2), calm.run(2))
    dropped = troubled.estimator.report().dropped
    assert dropped["observation older than the horizon"] == 1
    assert dropped["motion older than the horizon"] == 1


def test_an_odometry_that_restarts_from_zero_does_not_move_the_robot():
    drive = Drive()
    drive.run(5)
    drive.simulator._odometry = (0.0, 0.0, 0.0)
    assert distances(drive.run(3)).max() < 0.1
    assert drive.estimator.report().dropped["jump in the odometry"] == 1


def test_odometry_dies_in_a_turn():
    drive = Drive()
    drive.run(5)
    drive.run(1, ignore, ignore)
    early, late = (drive.estimator.update(drive.now + wait) for wait in (0, 20))
    np.testing.assert_allclose(late.pose, early.pose, atol=1e-9)
    assert (late.covariance.diagonal() > 5 * early.covariance.diagonal()).all()
    assert drive.estimator.report().motion_silent


def test_observations_alone_carry_on_when_the_odometry_is_dead():
    drive = Drive()
    drive.run(10)
    assert rmse(drive.run(20, ignore)[10:]) < 0.12


def test_one_command_and_then_silence():
    drive = Drive(settings={"motion.source": "cmd_vel", "initial_pose": [0, 0, 0]})
    drive.estimator.add_velocity(0.0, 1.0, 0.0)
    early, late = (drive.estimator.update(t) for t in (0.4, 30.0))
    np.testing.assert_allclose(late.pose, (0.5, 0, 0), atol=1e-9)
    assert late.covariance[0, 0] > 5 * early.covariance[0, 0]
    assert drive.estimator.report().motion_silent and drive.estimator.velocity(30.0) == (0, 0)


def test_a_new_pose_with_zero_covariance_while_observations_are_in_flight():
    drive = Drive({"latency": 0.4})
    drive.run(5)
    drive.simulator.truth = (-3.0, 1.0, -1.0)
    drive.estimator.set_pose(drive.now, drive.simulator.truth, np.zeros((3, 3)))
    assert distances(drive.run(4)).max() < 0.15
    assert drive.estimator.report().relocalizations == 0


@pytest.mark.parametrize("settings", [{}, UNCALIBRATED])
def test_a_parked_robot_converges_from_half_a_metre_off(settings):
    drive = Drive({"follow_cmd_vel": True}, settings | {"initial_pose": [0.4, -0.3, 0.8]})
    assert distances(drive.run(20))[100:].max() < 0.15


@pytest.mark.slow
@pytest.mark.parametrize("alive", ["both", "motion", "observations"])
def test_nothing_piles_up_over_100_000_cycles(alive):
    estimator = Estimator({1: (2, 0), 2: (0, 2)}, Config(initial_pose=(0, 0, 0), calibrate=False))
    blocks = []
    for cycle in range(100_000):
        t = cycle / 20
        if alive != "observations":
            estimator.add_odometry(t, 0.0, 0.0, 0.0)
        if alive != "motion" and cycle % 2:
            estimator.add_observations(t, [(1, 2.0, 0.0), (2, 2.0, math.pi / 2)])
        estimator.update(t)
        if cycle % 8192 == 0:
            gc.collect()
            blocks.append(sys.getallocatedblocks())
    assert blocks[-1] - blocks[2] < 2000  # One object a cycle would be 80,000.
