"""Which sensors a bag gets, and how they are read."""

import cmath

import pytest
from message_tools import header, new
from robot_bags import LANDMARKS, OPTICAL, Drive, worst_miss

from mhe_ros.commissioning.fields import guessed_fields

pytestmark = pytest.mark.slow
AHEAD = (0.2, 0.0, 0.0)


def test_odometry_and_tags_that_are_only_on_tf(set_up):
    drive = Drive()
    mount = drive.mount("camera_optical", *AHEAD, "base_footprint", OPTICAL)
    robot = set_up(drive.tf_odometry(), mount, drive.tags_on_tf("camera_optical", mount=AHEAD))
    wanted = {"motion.source": "tf", "base_frame_id": "base_footprint", "sensor.camera": True}
    assert wanted.items() <= robot.values.items() and "sensor.pose" not in robot.values
    assert worst_miss(robot.map) < 0.15


@pytest.mark.parametrize(("bright", "find"), [(True, "reflectors"), (False, "poles")])
def test_a_laser_gets_its_kind_of_landmark_and_their_radius(set_up, bright, find):
    drive = Drive()
    scans = drive.scans(bright=bright, mount=AHEAD)
    robot = set_up(drive.odometry(), drive.mount("laser", *AHEAD), scans)
    assert robot.values["sensor.scan.find"] == find
    assert robot.values["sensor.scan.radius"] == pytest.approx(0.06, abs=0.01)
    assert worst_miss(robot.map) < 0.03


def test_a_camera_is_known_by_its_errors(set_up):
    drive = Drive()
    robot = set_up(drive.odometry(), drive.cloud(view=2.0, read=lambda z: (z.real, cmath.phase(z))))
    assert robot.values["sensor.camera"] is True
    assert robot.values["sensor.calibration.depth_share"] == pytest.approx(1, abs=0.1)


def test_a_second_sensor_joins_with_its_own_landmarks(set_up):
    drive, anchors = Drive(), {name + 10: 1 + 1j * point for name, point in LANDMARKS.items()}
    robot = set_up(drive.odometry(), drive.cloud(frame="front"), drive.ranges(landmarks=anchors))
    assert robot.values["sensors"] == ["sensor", "sensor_2"]
    assert robot.values["sensor_2.fields.id"] == "anchor_id"
    assert robot.values["sensor_2.fields.range"] == "distance"
    assert worst_miss(robot.map, LANDMARKS | anchors) < 0.08


def test_the_same_detections_in_two_forms_count_once(set_up):
    drive = Drive()
    robot = set_up(drive.odometry(), drive.cloud(), drive.ranges())
    assert robot.values["sensor.topic"] == "/observations" and "sensors" not in robot.values
    assert "-p sensor.topic:=/ranges takes it instead" in robot.passed_over


def test_what_the_user_gives_settles_the_choice_and_is_kept(set_up):
    drive, given = Drive(), {"sensor.topic": "ranges", "sensor.range_sigma": 0.2, "rate": 5.0}
    robot = set_up(drive.odometry(), drive.cloud(), drive.ranges(), given=given)
    assert given.items() <= robot.values.items()
    assert "level with the sensor" in robot.warnings and worst_miss(robot.map) < 0.15


def test_ranges_to_a_map_with_heights_are_found_to_slant(set_up):
    drive, high = Drive(), {name: (z.real, z.imag, 2.0) for name, z in LANDMARKS.items()}
    robot = set_up(drive.odometry(), drive.ranges(rise=2.0), known=high, finished=True)
    assert robot.values["sensor.slant"] is True and not robot.warnings


def test_tags_that_the_map_names_are_found_on_tf(set_up):
    drive, doors = Drive(), {f"door{name}": (z.real, z.imag) for name, z in LANDMARKS.items()}
    tags = drive.tags_on_tf("camera_optical", "door")
    robot = set_up(drive.odometry(), tags, known=doors, finished=True)
    assert robot.values["sensor.topic"] == "/tf" and not robot.warnings


def test_the_fields_of_an_unknown_type_are_guessed_from_their_names():
    item = new("mrpt_msgs/SingleRangeBearingObservation", 2.0, 0.5, 0.0, 7)
    unused = [None, *[0.0] * 5]
    message = new("mrpt_msgs/ObservationRangeBearing", header(1, ""), *unused, [item])
    paths = {"items": "sensed_data", "id": "id", "range": "range", "bearing": "yaw"}
    assert guessed_fields([message]).values == {f"fields.{k}": v for k, v in paths.items()}
    assert guessed_fields([header(1, "map")]) is None
