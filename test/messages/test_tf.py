"""Mounts, odometry and gyros by TF, as robots publish it."""

import math

import numpy as np
import pytest
from message_tools import (
    about_z,
    cloud,
    header,
    imu,
    listening,
    new,
    odometry,
    publish,
    transforms,
)
from scipy.spatial.transform import Rotation, Slerp

from mhe_ros.messages.transforms import TransformTree, transform_of

NOW, HERE, LEVEL, UPSIDE_DOWN = 1000.0, (0.0, 0.0, 0.0), about_z(0), (1.0, 0.0, 0.0, 0.0)


def see(intake, t, frame="cam", now=None):
    publish(intake, "observations", cloud(t, [(7, 2, 0)], frame=frame), now or t)


def pan(intake, t, yaw, topic="/tf"):
    publish(intake, topic, transforms(("base_link", "cam", HERE, about_z(yaw)), t=t), t)


@pytest.mark.parametrize("seed", range(5))
def test_lookups_across_branches_and_between_stamps_agree_with_scipy(seed):
    random, tree = np.random.default_rng(seed), TransformTree()
    base, joint, tip = (Rotation.from_quat(random.normal(size=4)) for _ in range(3))
    later, shifts = joint * Rotation.from_rotvec(random.normal(0, 0.05, 3)), random.random((4, 3))
    for t, link in (
        (None, ("root", "base", shifts[0], 3 * base.as_quat())),
        (None, ("joint", "tip", shifts[1], tip.as_quat())),
        (10.5, ("root", "joint", shifts[3], -later.as_quat())),
        (10.0, ("root", "joint", shifts[2], joint.as_quat())),
    ):
        tree.put(transform_of(transforms(link).transforms[0]), t)
    between, point = Slerp([10, 10.5], Rotation.concatenate([joint, later]))(10.1), random.random(3)
    in_root = between.apply(tip.apply(point) + shifts[1]) + 0.8 * shifts[2] + 0.2 * shifts[3]
    found = tree.lookup("base", "tip", 10.1) @ [*point, 1]
    np.testing.assert_allclose(found[:3], base.inv().apply(in_root - shifts[0]), atol=1e-4)


def test_a_message_waits_for_its_joint_and_is_placed_at_its_stamp(caplog):
    intake, heard = listening()
    see(intake, NOW)
    pan(intake, NOW + 0.1, 0.1)
    pan(intake, NOW + 0.2, 0.2)
    see(intake, NOW + 0.25)
    assert len(heard.frames) == 1
    pan(intake, NOW + 0.3, 0.3)
    see(intake, NOW + 0.15, now=NOW + 0.3)
    assert [frame.mount[2] for frame in heard.frames] == pytest.approx([0.1, 0.25, 0.15])
    assert not caplog.messages


def test_a_fixed_mount_on_tf_holds_nothing_up():
    intake, heard = listening()
    see(intake, NOW)
    for t in (NOW, NOW + 1):
        pan(intake, t, 0.4)
    see(intake, NOW + 1.9)
    assert [frame.mount[2] for frame in heard.frames] == pytest.approx([0.4, 0.4])


def test_a_joint_that_falls_silent_while_it_moves_is_not_guessed():
    intake, heard = listening()
    see(intake, NOW)
    pan(intake, NOW, 0.1)
    pan(intake, NOW + 0.1, 0.2)
    see(intake, NOW + 1)
    intake.flush(NOW + 2)
    assert len(heard.frames) == 1 and "TF has stopped" in intake.warnings[0]
    assert intake.dropped == {"observation with no transform at its stamp": 1}


def test_each_message_has_the_mount_of_its_own_frame_and_its_height_above_the_floor():
    intake, heard = listening()
    links = [("base_link", "front", (1, 0, 0.5), LEVEL), ("base_link", "rear", HERE, about_z(3))]
    links.append(("base_footprint", "base_link", (0, 0, 0.1), LEVEL))
    publish(intake, "/tf_static", transforms(*links), NOW)
    for frame in ("front", "rear", "front"):
        see(intake, NOW, frame)
    expected = [(1, 0, 0, 0.6), (0, 0, 3, 0.1), (1, 0, 0, 0.6)]
    np.testing.assert_allclose([frame.mount for frame in heard.frames], expected)


def test_tf_is_wanted_only_while_a_frame_takes_it():
    intake, heard = listening()
    see(intake, NOW, "base_link")
    assert not intake.needs_tf
    see(intake, NOW)
    assert intake.needs_tf
    pan(intake, NOW + 0.5, 0.4, "/tf_static")
    assert not intake.needs_tf and heard.frames[-1].mount[2] == pytest.approx(0.4)
    intake, heard = listening(sensor__pose=[0, 0, 1])
    see(intake, NOW)
    assert not intake.needs_tf and heard.frames[0].mount[2] == 1


def test_a_frame_that_is_nowhere_is_zero_with_a_warning_and_is_found_when_it_comes():
    (intake, heard), listened = listening(), []
    for t in NOW + np.arange(0, 119, 0.5):
        see(intake, t)
        listened.append(intake.needs_tf)
    assert len(heard.frames) == len(listened) and np.mean(listened) < 0.1
    assert "No transform base_link → cam" in intake.warnings[0]
    for t in NOW + np.arange(119, 123, 0.5):
        pan(intake, t, 0.4)
        see(intake, t)
    assert heard.frames[-1].mount[2] == pytest.approx(0.4) and not intake.warnings


def test_the_odometrys_frame_is_no_mount():
    intake, heard = listening(motion__source="tf")
    publish(intake, "/tf", transforms(("odom", "base_link", (5, 0, 0), LEVEL), t=NOW), NOW)
    see(intake, NOW, "odom")
    intake.finish(NOW)
    assert heard.frames[0].mount == (0, 0, 0, 0) and "→ odom" in intake.warnings[0]


@pytest.mark.parametrize("topic", ["tf", "/fleet/a/tf"])
def test_the_robots_own_namespace_wins_over_the_root(topic):
    intake, heard = listening(motion__topic="/fleet/a/odom")
    pan(intake, NOW, 0.4, f"{topic}_static")
    pan(intake, NOW, 2.0, "/tf_static")
    see(intake, NOW)
    assert heard.frames[0].mount[2] == pytest.approx(0.4)


@pytest.mark.parametrize(("prefix", "base"), [("", ""), ("a/", ""), ("", "base_link")])
def test_odometry_comes_from_tf_alone(prefix, base):
    intake, heard = listening(prefix=prefix, motion__source="tf", base_frame_id=base)
    odom, footprint = f"{prefix}odom", f"{prefix}base_footprint"
    publish(intake, "/tf_static", transforms((footprint, "base_link", (0, 0.5, 0), LEVEL)), NOW)
    for step in range(3):
        links = [
            ("map", odom, (9, 9, 0), LEVEL),
            (odom, "goal", (3, 3, 0), LEVEL),
            ("b/odom", "b/base_footprint", (7, 7, 0), LEVEL),
            (odom, footprint, (step, 0, 0), about_z(math.pi / 2)),
            (footprint, "wheel", HERE, about_z(step)),
        ]
        publish(intake, "/tf", transforms(*links, t=NOW + step), NOW + step + 0.1)
    expected = [(NOW + k, k - 0.5 * bool(base), 0, math.pi / 2) for k in range(3)]
    np.testing.assert_allclose(heard.poses, expected, atol=1e-9)
    assert intake.has_odometry
    assert (intake.odom_frame, intake.base_frame) == (odom, base or footprint)


def test_of_several_robots_odometry_that_with_the_sensors_prefix_is_taken():
    intake, heard = listening(motion__source="tf")
    publish(intake, "observations", cloud(NOW, [(1, 2, 0)], frame="b/laser"), NOW)
    links = [(f"{n}/odom", f"{n}/base_link", (x, 0, 0), LEVEL) for x, n in enumerate("abc")]
    publish(intake, "/tf", transforms(*links, t=NOW), NOW)
    assert heard.poses == [(NOW, 1, 0, 0)]


def test_odometry_under_other_names_is_asked_for():
    intake, heard = listening(motion__source="tf")
    for t in NOW + np.arange(7):
        publish(intake, "/tf", transforms(("world", "body", HERE, LEVEL), t=t), t)
    assert "odom_frame_id" in intake.warnings[0] and "world → body" in intake.warnings[0]
    intake, heard = listening(motion__source="tf", odom_frame_id="world", base_frame_id="body")
    publish(intake, "/tf", transforms(("world", "body", HERE, LEVEL), t=NOW), NOW)
    assert heard.poses == [(NOW, 0, 0, 0)]


def test_a_clock_that_jumps_back_takes_the_joints_history_with_it():
    intake, heard = listening()
    for start, yaw in ((NOW, 0.3), (NOW - 20, 0.8)):
        see(intake, start - 1)
        pan(intake, start, yaw)
        pan(intake, start + 0.2, yaw + 0.2)
        see(intake, start + 0.1, now=start + 0.2)
        assert heard.frames[-1].mount[2] == pytest.approx(yaw + 0.1)


@pytest.mark.parametrize("seed", range(5))
def test_a_gyro_may_be_mounted_any_way(seed):
    turned = Rotation.from_quat(np.random.default_rng(seed).normal(size=4) if seed else UPSIDE_DOWN)
    intake, heard = listening(motion__imu_topic="imu")
    publish(intake, "odom", odometry(NOW, 0, 0, 0, ("odom", "body")), NOW)
    publish(intake, "/tf_static", transforms(("body", "imu", HERE, turned.as_quat())), NOW)
    publish(intake, "imu", imu(NOW, turned.inv().apply([0.1, -0.2, 0.7])), NOW + 0.01)
    assert heard.turn_rates == [(NOW, pytest.approx(0.7))]


@pytest.mark.parametrize(
    ("force", "rate"), [((0, 0, 9.8), 3), ((0, 0, -9.8), -3), ((0, 9.8, 0), 2), (HERE, 3)]
)
def test_a_gyro_that_tf_does_not_know_is_turned_by_gravity_with_a_warning(force, rate):
    intake, heard = listening(motion__imu_topic="imu")
    for t in (NOW, NOW + 2):
        publish(intake, "imu", imu(t, (math.nan, 2, 3), force=force), t)
    assert heard.turn_rates == [(NOW + 2, rate)] and "base_link → imu" in intake.warnings[0]


@pytest.mark.parametrize(("rates", "named"), [([20] * 30, True), ([20, 0.3] * 30, False)])
def test_degrees_a_second_are_named_but_jolts_are_not(rates, named):
    intake, _ = listening(motion__imu_topic="imu")
    for t, rate in zip(NOW + np.arange(60) / 100, rates, strict=False):
        publish(intake, "imu", imu(t, (0, 0, rate), "base_link"), t)
    assert ("not deg/s" in str(intake.warnings)) == named


def test_an_imu_without_a_gyro_is_not_read_as_standing_still(caplog):
    (intake, heard), message = listening(motion__imu_topic="imu"), imu(NOW, HERE, "")
    message.angular_velocity_covariance[0] = -1
    publish(intake, "imu", message, NOW)
    assert not heard.turn_rates and "no angular velocity" in caplog.text


def test_a_commands_sideways_speed_is_passed_on():
    intake, heard = listening(motion__source="cmd_vel")
    publish(intake, "cmd_vel", new("Twist", new("Vector3", 1, 2, 0), new("Vector3", 0, 0, 3)), NOW)
    assert heard.velocities == [(NOW, 1, 3, 2)]


@pytest.mark.parametrize(("turned", "side"), [(LEVEL, 1), (UPSIDE_DOWN, -1)])
def test_a_scans_reflector_has_its_scanners_mount_and_its_beams_time(turned, side):
    settings = {"sensor.type": "sensor_msgs/LaserScan", "sensor.scan.min_intensity": 50}
    intake, heard = listening(settings)
    publish(intake, "/tf_static", transforms(("base_link", "laser", (0.3, 0, 0), turned)), NOW)
    ranges, intensities = np.full(360, 4, "f4"), np.ones(360, "f4")
    ranges[89:92], intensities[89:92] = 2, 100
    layout = (0.0, math.radians(359), math.radians(1), 0.1 / 360, 0.1, 0.1, 30.0)
    scan = new("sensor_msgs/LaserScan", header(NOW, "laser"), *layout, ranges, intensities)
    publish(intake, "observations", scan, NOW + 0.1)
    [frame] = heard.frames
    assert heard.on_base() == pytest.approx([0.3 + side * 2j], abs=1e-3)
    assert frame.observations[0][0] is None and frame.planar
    assert frame.times == pytest.approx([NOW + 0.025], abs=1e-6)
