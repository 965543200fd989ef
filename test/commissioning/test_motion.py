"""Which motion source and which gyro a bag gets."""

import math

import pytest
from robot_bags import Drive, worst_miss

pytestmark = pytest.mark.slow


def test_odometry_goes_before_commands_and_truth_and_its_errors_are_found(set_up):
    drive = Drive()
    truth = drive.odometry("/gps", ("map", "base_link"), noise=(0, 0))
    wheels = drive.odometry("/wheels", speed_scale=0.08, noise=(0.015, 0.03))
    robot = set_up(truth, drive.commands(), wheels, drive.cloud(noise=0.03))
    assert robot.values["motion.topic"] == "/wheels"
    assert robot.values["motion.calibration.speed_scale"] == pytest.approx(0.08, abs=0.03)
    assert robot.values["motion.calibration.speed_scale_sigma"] < 0.02
    assert robot.values["sensor.range_sigma"] == pytest.approx(0.03, rel=0.15)
    assert worst_miss(robot.map) < 0.06


def test_commands_serve_where_there_is_nothing_else(set_up):
    drive = Drive()
    robot = set_up(drive.commands(), drive.cloud())
    assert robot.values["motion.source"] == "cmd_vel" and worst_miss(robot.map) < 0.06


def test_of_two_odometries_the_one_that_fits_is_taken(set_up):
    drive, other = Drive(), Drive(lambda t: (0.5, 0.4 * math.sin(1.3 * t) - 0.4))
    robot = set_up(other.odometry("/odom"), drive.odometry("/wheel_odometry"), drive.cloud())
    assert robot.values["motion.topic"] == "/wheel_odometry"
    assert "-p motion.topic:=/odom takes it" in robot.passed_over


def test_a_gyro_that_helps_is_taken(set_up):
    drive, mount = Drive(), (0.4, 0, 0)
    wheels = drive.odometry(turn_scale=1e9, noise=(0.01, 0))  # They notice no turn.
    robot = set_up(wheels, drive.gyro(bias=0.02), drive.cloud(mount=mount))
    assert robot.values["motion.imu_topic"] == "/imu" and worst_miss(robot.map) < 0.15
    assert robot.values["sensor.pose"] == pytest.approx(mount, abs=0.08)


def test_wheels_that_skid_in_turns_are_not_taken_for_noise_or_a_wrong_mount(set_up):
    drive, mount = Drive(), (0.4, 0, 0)
    wheels = drive.odometry(turn_scale=-0.45)
    robot = set_up(wheels, drive.mount("s", *mount), drive.cloud("/s", "s", mount=mount))
    assert robot.values["motion.calibration.turn_scale"] == pytest.approx(-0.45, abs=0.02)
    assert robot.values["motion.turn_noise"] < 0.03 and "sensor.pose" not in robot.values
    assert "wheels' separation" in robot.warnings and "radius" not in robot.warnings


def test_a_gyro_that_turns_the_wrong_way_is_passed_over(set_up):
    drive = Drive()
    robot = set_up(drive.odometry(), drive.gyro(gain=-1), drive.cloud())
    assert "motion.imu_topic" not in robot.values
    assert "-p motion.imu_topic:=/imu takes it" in robot.passed_over
