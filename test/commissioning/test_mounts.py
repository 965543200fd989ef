"""Sensors that do not sit where the bag says, or of which it says nothing."""

import math

import pytest
from robot_bags import Drive, worst_miss

from mhe_ros.geometry import between

pytestmark = pytest.mark.slow


def assert_near(pose, true):
    x, y, yaw = between(true, pose)
    assert math.hypot(x, y) < 0.06 and math.remainder(yaw, math.tau) == pytest.approx(0, abs=0.04)


def test_a_rear_camera_that_claims_the_bases_frame(set_up):
    drive, mount = Drive(), (-0.3, 0.1, math.pi)
    robot = set_up(drive.odometry(), drive.markers("base_link", mount=mount))
    assert robot.values["sensor.axes"] == "optical"
    assert_near(robot.values["sensor.pose"], mount)


def test_a_mount_that_is_wrong_on_tf_is_mended_with_a_warning(set_up):
    drive, mount = Drive(), (0.2, 0.0, math.pi / 2)
    robot = set_up(
        drive.odometry(), drive.mount("s", 0.2, 0, 0), drive.cloud("/s", "s", mount=mount)
    )
    assert_near(robot.values["sensor.pose"], mount)
    assert "[0.2, 0.0, 0.0] on TF, but the drive fits" in robot.warnings


def test_a_sensor_far_ahead_on_a_vehicle_that_hardly_changes_its_steering(set_up):
    drive, mount = Drive(lambda t: (0.8, 0.4 + 0.06 * math.sin(t))), (3.5, 0.5, 0.0)
    robot = set_up(drive.odometry(noise=(0.002, 0.001)), drive.cloud(mount=mount, noise=0.003))
    assert math.dist(robot.values["sensor.pose"], mount) < 0.2


@pytest.mark.parametrize("on_tf", [False, True])
def test_a_scanner_that_hangs_upside_down_gives_no_mirrored_map(set_up, on_tf):
    drive = Drive()
    mount = drive.mount("laser", 0.2, 0, 0, rotation=(1, 0, 0, 0) if on_tf else None)
    robot = set_up(drive.odometry(), mount, drive.scans(mirrored=True, mount=(0.2, 0, 0)))
    assert robot.values.get("sensor.mirrored", False) is not on_tf
    assert ("odometry that turns the wrong way" in robot.warnings) is not on_tf
    assert worst_miss(robot.map) < 0.03
