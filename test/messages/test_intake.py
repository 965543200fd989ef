import dataclasses
import math

import numpy as np
import pytest
from drives import assert_sound
from message_tools import about_z, cloud, header, new, odometry, pose, transforms

from mhe_ros import Config, Estimator, MheError, Sensor
from mhe_ros.messages.intake import Intake

MAP, NOW = {1: (2.0, 0.0), 2: (0.0, 3.0), 3: (-1.0, -1.0)}, 1.7e9
SEEN = [(name, math.hypot(x, y), math.atan2(y, x)) for name, (x, y) in MAP.items()]


@pytest.fixture
def estimator():
    return Estimator(MAP, Config(initial_pose=(0, 0, 0)))


def initial_pose(x=1.0, rotation=(0, 0, 0, 1), variance=0.25, frame="map"):
    spread = new("PoseWithCovariance", pose((x, 2.0, 0.0), rotation), variance * np.eye(6).ravel())
    return new("PoseWithCovarianceStamped", header(0, frame), spread)


@pytest.mark.parametrize(
    ("message", "reason"),
    [
        (initial_pose(x=math.nan), "the pose is [nan"),
        (initial_pose(x=1e9), "the pose is [1000000000.0"),
        (initial_pose(variance=-1), "negative variance"),
        (initial_pose(variance=math.nan), "the covariance must be"),
        (initial_pose(rotation=(0, 0, 0, 0)), "quaternion is no rotation"),
        (initial_pose(frame="odom"), "its frame is odom, not map"),
    ],
)
def test_an_impossible_initial_pose_is_refused_with_the_reason(estimator, caplog, message, reason):
    intake = Intake(estimator)
    intake.odometry(odometry(NOW, 0, 0, 0), NOW)
    intake.initial_pose(message, NOW)
    assert reason in caplog.text and intake.dropped == {"impossible initialpose": 1}
    assert estimator.update(NOW).pose.tolist() == [0, 0, 0]
    intake.initial_pose(initial_pose(rotation=np.multiply(2, about_z(1)), frame="/map"), NOW)
    np.testing.assert_allclose(estimator.update(NOW).pose, (1, 2, 1))


@pytest.mark.parametrize("offset", [-NOW, -1e6, 3600.0])
def test_a_zero_or_foreign_stamp_gives_way_to_the_arrival_time(estimator, caplog, offset):
    intake = Intake(estimator)
    for step in range(11):
        now = NOW + step / 10
        intake.odometry(odometry(0 if offset == -NOW else now + offset, step / 10, 0, 0), now)
    np.testing.assert_allclose(estimator.update(now).pose, (1, 0, 0), atol=1e-5)
    [warning] = caplog.messages
    assert " odom " in warning and "use_sim_time" in warning


def test_odometry_with_no_twist_and_no_covariance_moves_with_the_configured_noise():
    estimator = Estimator(MAP, Config(initial_pose=(0, 0, 0), calibrate=False))
    intake = Intake(estimator)
    for step in range(41):
        intake.odometry(odometry(NOW + step / 10, 5, 5 + step / 10, math.pi / 2), NOW + step / 10)
    estimate = estimator.update(NOW + 4)
    np.testing.assert_allclose(estimate.pose, (4, 0, 0), atol=1e-5)
    assert estimate.covariance[0, 0] == pytest.approx(0.1**2 + 4 * 0.02**2, rel=0.01)


@pytest.mark.parametrize(
    ("frames", "expected"),
    [
        (("/odom", "/base_footprint"), ("odom", "base_footprint")),
        (("", ""), ("a/odom", "a/base_link")),
    ],
)
def test_frame_ids_with_a_slash_or_empty_are_understood(estimator, frames, expected):
    intake = Intake(estimator, "a/")
    intake.odometry(odometry(NOW, 0, 0, 0, frames), NOW)
    assert (intake.odom_frame, intake.base_frame) == expected


@pytest.mark.parametrize(("given", "expected"), [(None, -0.5), ((0.2, 0, 0), -0.2)])
def test_the_sensors_pose_comes_from_tf_unless_it_is_set(given, expected):
    estimator = Estimator(MAP, Config(calibrate=False, sensors=(Sensor(pose=given),)))
    intake = Intake(estimator)
    intake.static_transforms(transforms(("/base_link", "laser", (0.5, 0, 1), about_z(0))), NOW)
    intake.observations(estimator.config.sensors[0], cloud(NOW, SEEN, frame="/laser"), NOW)
    np.testing.assert_allclose(estimator.update(NOW).pose, (expected, 0, 0), atol=1e-4)


def test_two_sensors_may_not_read_the_same_observations():
    with pytest.raises(MheError, match="its own topic"):
        Intake(Estimator(MAP, Config(calibrate=False, sensors=(Sensor(), Sensor(name="uwb")))))


def spoil(message, random):
    """Changes fields at random, each within its type."""
    for field in dataclasses.fields(message):
        value = getattr(message, field.name)
        if dataclasses.is_dataclass(value) or isinstance(value, list):
            for inner in value if isinstance(value, list) else [value]:
                spoil(inner, random)
        elif field.name.islower() and field.name[0] != "_" and random.random() < 0.04:
            if isinstance(value, np.ndarray):
                noise = np.frombuffer(random.bytes(value.nbytes), value.dtype)
                options = [noise, noise[: len(noise) // 2] if value.dtype == np.uint8 else noise]
            elif isinstance(value, str):
                options = ["", "/", "map", "laser", "base_link", "x", "id", "optical", "ü" * 999]
            elif isinstance(value, float):
                options = [math.nan, math.inf, -1e308, 1e154, 1e-320, 0.0, 900.0, random.normal()]
            else:
                options = [0, 1, 2, 7, 9, 255, 2**31 - 1, 2**32 - 1]
            setattr(message, field.name, options[random.integers(len(options))])
    return message


@pytest.mark.parametrize("seed", range(10))
def test_no_message_raises_and_tracking_returns(estimator, seed):
    random, intake = np.random.default_rng(seed), Intake(estimator)
    for step in range(300):
        now = NOW + step / 10
        maybe_spoil = (lambda message: spoil(message, random)) if step < 150 else lambda m: m
        mount = transforms(("base_link", "laser", (0.0, 0.0, 0.0), about_z(0)))
        intake.static_transforms(maybe_spoil(mount), now)
        intake.odometry(maybe_spoil(odometry(now, 0.0, 0.0, 0.0)), now)
        seen = maybe_spoil(cloud(now, SEEN, frame="laser"))
        intake.observations(estimator.config.sensors[0], seen, now)
        if step < 150 and step % 10 == 0:
            intake.initial_pose(spoil(initial_pose(rotation=about_z(1)), random), now)
        if estimate := estimator.update(now):
            assert_sound(estimate)
    assert np.abs(estimate.pose).max() < 0.2
