"""Each preset, on the messages of the package that it is for."""

import math
from pathlib import Path

import numpy as np
import pytest
from message_tools import about_z, cloud, header, listening, new, pose, publish, transforms
from scipy.spatial.transform import Rotation

from mhe_ros import MheError
from mhe_ros.logs import read_parameters

PRESETS = {
    path.stem: read_parameters(path)
    for path in sorted(Path(__file__).parents[2].glob("config/sensors/*"))
}
NOW, LEVEL, OPTICAL = 1000.0, about_z(0), (-0.5, 0.5, -0.5, 0.5)
SEEN = (-1.0, 0.25, 2.0)  # right, down, ahead
ON_BASE = 2 + 1j


def spread(point):
    return new("PoseWithCovariance", pose(point), np.zeros(36))


def detection(head, point, name="", classes=("7",)):
    hypotheses = [new("vision_msgs/ObjectHypothesis", each, 1.0) for each in classes]
    results = [new("vision_msgs/ObjectHypothesisWithPose", h, spread(point)) for h in hypotheses]
    box = new("vision_msgs/BoundingBox3D", pose(point), new("Vector3", 0.1, 0.1, 0.1))
    return new("vision_msgs/Detection3D", head, results, box, name)


def mrpt(mount, *rows, frame=""):
    data = [new("mrpt_msgs/SingleRangeBearingObservation", *row) for row in rows]
    return new("mrpt_msgs/ObservationRangeBearing", header(NOW, frame), mount, 0, 9, 0, 0, 0, data)


def tag_seven(preset, frame, point=SEEN, t=NOW):
    head, isaac = header(t, frame), "isaac_ros_apriltag_interfaces/AprilTagDetection"
    pixel, stamped = (
        new("Point", 320, 240, 0),
        new("PoseWithCovarianceStamped", head, spread(point)),
    )
    polar = math.hypot(point[2], point[0]), math.atan2(-point[0], point[2])
    if preset == "apriltag_ros":
        return transforms((frame, "tag36h11:7", point, LEVEL), t=t)
    if preset == "mrpt":
        return mrpt(pose((0, 0, 0)), (*polar, 0.0, 7), frame=frame)
    fields = {
        "aruco_opencv": ([new("aruco_opencv_msgs/MarkerPose", 7, pose(point))], []),
        "aruco_ros": ([new("aruco_msgs/Marker", head, 7, spread(point), 1.0)],),
        "isaac_ros": ([new(isaac, "tag36h11", 7, pixel, [pixel] * 4, stamped)],),
        "landmark_msgs": ([new("landmark_msgs/Landmark", 7, 0, 0, 0, *polar)],),
        "ros2_aruco": (np.array([7]), [pose(point)]),
        "vision_msgs": ([detection(head, point)],),
    }
    return new(PRESETS[preset]["sensor.type"].replace("/msg", ""), head, *fields[preset])


def see(intake, preset, frame, point=SEEN, t=NOW):
    publish(intake, PRESETS[preset]["sensor.topic"], tag_seven(preset, frame, point, t), t)
    intake.finish(t)


@pytest.mark.parametrize("preset", PRESETS)
def test_a_preset_reads_its_detector(preset, caplog):
    intake, heard = listening(PRESETS[preset])
    publish(intake, "/tf_static", transforms(("base_link", "cam", (0.5, 0, 1), OPTICAL)), NOW)
    see(intake, preset, "cam")
    assert int(heard.frames[0].observations[0][0]) == 7 and not caplog.messages
    assert heard.on_base() == pytest.approx([0.5 + ON_BASE])


@pytest.mark.parametrize("frame", ["camera", "default_cam", "base_link", ""])
@pytest.mark.parametrize("preset", ["apriltag_ros", "aruco_ros", "ros2_aruco"])
@pytest.mark.parametrize("axes", ["auto", "optical"])
def test_optical_axes_in_another_frame_are_understood_and_asked_about(preset, frame, axes):
    intake, heard = listening(PRESETS[preset], sensor__axes=axes)
    publish(intake, "/tf_static", transforms(("base_link", "camera", (0, 0, 1), LEVEL)), NOW)
    see(intake, preset, frame)
    assert heard.on_base() == pytest.approx([ON_BASE])
    assert ("Set sensor.axes to optical" in str(intake.warnings)) == (axes == "auto")


@pytest.mark.parametrize("camera", [True, False])
@pytest.mark.parametrize("ceiling", [True, False])
def test_driving_tells_a_tag_ahead_from_one_on_the_ceiling(camera, ceiling):
    intake, heard = listening(PRESETS["aruco_ros"], sensor__camera=camera)
    publish(intake, "/tf_static", transforms(("base_link", "cam", (0, 0, 1), LEVEL)), NOW)
    for step, driven in enumerate(np.linspace(0, 1, 11)):
        point = (0.5, 1 - driven, 3.0) if ceiling else (-0.5, 0.2, 3 - driven)
        see(intake, "aruco_ros", "cam", point, NOW + step / 10)
    assert heard.on_base() == pytest.approx([0.5 if ceiling else 2 + 0.5j])
    [warning] = intake.warnings
    assert f"taking it that z is {'up' if ceiling else 'ahead'}" in warning


def drive_past_a_tag(frame, stated, lens, tag, axes="auto"):
    """TF turns the frame as `stated`; the points are in the axes `lens`. After 1 m straight on."""
    intake, heard = listening(PRESETS["aruco_ros"], sensor__axes=axes)
    publish(
        intake, "/tf_static", transforms(("base_link", frame, (0, 0, 0), stated.as_quat())), NOW
    )
    for driven in np.linspace(0, 2, 11):
        point = lens.inv().apply(np.add(tag, (2 - driven, 0, 0)))
        see(intake, "aruco_ros", frame, point.tolist(), NOW + driven)
    assert heard.on_base() == pytest.approx([complex(*tag[:2])])
    return intake.warnings


@pytest.mark.parametrize("frame", ["camera", "camera_optical"])
@pytest.mark.parametrize(
    ("roll", "pitch", "tag"),
    [(0, 0, (2, 1, 0.3)), (180, 0, (2, 1, 0.3)), (0, -50, (2, 1, 3)), (0, 30, (2, 1, -1))],
)
def test_a_camera_may_hang_any_way_whether_tf_has_its_optical_turn_or_not(frame, roll, pitch, tag):
    body = Rotation.from_euler("xy", (roll, pitch), degrees=True)
    lens = body * Rotation.from_quat(OPTICAL)
    assert not drive_past_a_tag(frame, lens, lens, tag)
    assert not drive_past_a_tag(frame, body, lens, tag, "optical")
    assert "Set sensor.axes to optical if so" in drive_past_a_tag(frame, body, lens, tag)[0]


def test_a_fisheyes_points_are_understood_after_a_few_metres():
    intake, heard = listening(PRESETS["aruco_ros"])
    for driven in np.linspace(0, 3, 31):
        see(intake, "aruco_ros", "cam", (-8.0, 0.2, 4 - driven), NOW + driven)
    assert heard.on_base() == pytest.approx([1 + 8j])


@pytest.mark.parametrize(
    ("roll", "pitch", "tag"), [(90, 0, (2, 0.5, 0.3)), (0, 90, (-1, 0.2, -2)), (0, -70, (1, 1, 3))]
)
def test_a_camera_on_its_side_or_facing_floor_or_ceiling_is_as_tf_says(roll, pitch, tag):
    lens = Rotation.from_euler("xy", (roll, pitch), degrees=True) * Rotation.from_quat(OPTICAL)
    assert not drive_past_a_tag("camera", lens, lens, tag)


def test_transforms_are_read_by_field_paths_if_those_are_given():
    fields = {"items": "transforms", "id": "child_frame_id", "position": "transform.translation"}
    settings = {f"sensor.fields.{name}": path for name, path in fields.items()}
    intake, heard = listening(settings, sensor__type="tf2_msgs/TFMessage")
    publish(intake, "observations", transforms(("", "door", (2, 1, 0), LEVEL), t=NOW), NOW)
    assert heard.frames[0].observations[0][0] == "door"
    assert heard.on_base() == pytest.approx([ON_BASE])


def test_points_that_a_detector_has_put_into_body_axes_stay_so(caplog):
    intake, heard = listening(PRESETS["aruco_ros"])
    see(intake, "aruco_ros", "base_link", (2.0, 1.0, 0.6))
    assert heard.on_base() == pytest.approx([ON_BASE]) and not caplog.messages


def test_body_axes_in_an_optical_frame_are_asked_about_and_can_be_set():
    for axes in ("auto", "body"):
        intake, heard = listening(PRESETS["aruco_ros"], sensor__axes=axes)
        see(intake, "aruco_ros", "cam_optical", (2.0, 1.0, 0.1))
        assert ("sensor.axes" in str(intake.warnings)) == (axes == "auto")
    assert heard.on_base() == pytest.approx([ON_BASE])


def test_a_camera_that_looks_up_from_an_optical_frame_needs_no_setting(caplog):
    intake, heard = listening(PRESETS["aruco_ros"])
    publish(intake, "/tf_static", transforms(("base_link", "up_optical", (0, 0, 1), LEVEL)), NOW)
    see(intake, "aruco_ros", "up_optical", (2.0, 1.0, 4.0))
    assert heard.on_base() == pytest.approx([ON_BASE]) and not caplog.messages


def test_a_lasers_points_raise_no_doubt(caplog):
    intake, heard = listening()
    publish(intake, "observations", cloud(NOW, [(2, 1, 0, 7)], "x:<f4 y:<f4 z:<f4 id:u1"), NOW)
    assert heard.on_base() == pytest.approx([ON_BASE]) and not caplog.messages


def test_apriltags_pixels_are_refused_with_the_remedy():
    with pytest.raises(MheError, match="only pixels.*tf2_msgs/msg/TFMessage"):
        listening(sensor__type="apriltag_msgs/AprilTagDetectionArray")


@pytest.mark.parametrize(
    ("pattern", "ids"),
    [("id", ["1", "2", "3", "4", "dock"]), ("tag_*", ["2"]), ("", [None] * 4)],
)
def test_tags_are_told_from_the_rest_of_tf(pattern, ids):
    on_map = {"dock": (0, 0)} if pattern else {}
    intake, heard = listening(PRESETS["apriltag_ros"], landmarks=on_map, sensor__fields__id=pattern)
    names = ["tagStandard41h12:1", "tag_2", "a/fiducial_3", "aruco_marker_4", "dock", "wheel_1"]
    links = [("cam_optical", name, SEEN, LEVEL) for name in names] + [("map", "tag_9", SEEN, LEVEL)]
    publish(intake, "/tf", transforms(*links, t=NOW), NOW)
    intake.finish(NOW)
    [frame] = heard.frames
    assert [name for name, *_ in frame.observations] == ids


def test_mrpts_mount_and_pitch_are_used():
    intake, heard = listening(PRESETS["mrpt"])
    rear = pose((-0.5, 0.0, 1.0), about_z(math.pi))
    publish(intake, "landmark", mrpt(rear, (5.0, 0.0, -math.asin(0.8), 7), (2, 0, 0, -1)), NOW)
    assert heard.on_base() == pytest.approx([-3.5, -2.5])
    [frame] = heard.frames
    assert frame.planar and frame.mount[3] == 1 and frame.observations[1][0] is None


def test_a_detection_is_named_by_its_id_or_else_its_class():
    intake, heard = listening(PRESETS["vision_msgs"])
    head = header(NOW, "")
    found = [detection(head, SEEN, *naming) for naming in (["3"], [""], ["", ()])]
    publish(intake, "detections", new("vision_msgs/Detection3DArray", head, found), NOW)
    assert [name for name, *_ in heard.frames[0].observations] == ["3", "7", None]


def test_an_empty_header_gives_way_to_that_of_the_items(caplog):
    intake, heard = listening(PRESETS["vision_msgs"], sensor__pose=[0, 0, 0])
    found = [detection(header(NOW - 0.5, "cam_optical"), SEEN)]
    publish(intake, "detections", new("vision_msgs/Detection3DArray", header(0, ""), found), NOW)
    assert heard.on_base() == pytest.approx([ON_BASE]) and not caplog.messages
    assert heard.frames[0].t == NOW - 0.5
