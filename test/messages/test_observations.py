import math

import numpy as np
import pytest
from message_tools import about_z, cloud, header, new, pose, transforms
from scipy.spatial.transform import Rotation

from mhe_ros import MheError, Sensor
from mhe_ros.estimator import Fields
from mhe_ros.messages.mounts import Mount
from mhe_ros.messages.observations import reader_for
from mhe_ros.messages.transforms import TransformTree, transform_of

LEVEL, NAN = Mount("", None), math.nan
BEARING = math.atan2(4, 3)


def read(message, sensor=None, mount=LEVEL):
    seen = reader_for(sensor or Sensor())(message)
    return [
        (n, *mount.range_and_bearing(*v)) if len(v) == 3 else (n, v[0], mount.handedness * v[1])
        for n, v in zip(seen.ids, seen.values, strict=True)
    ]


@pytest.mark.parametrize(
    ("layout", "row", "expected"),
    [
        ("id:<i4 range:<f4 bearing:<f4", (7, 5, 0.5), (7, 5, 0.5)),
        ("bearing:<f8 intensity:u1 RANGE:<u2 id:<f4", (0.5, 9, 5, 7), (7, 5, 0.5)),
        ("id:>i2 range:>f8 bearing:>f4", (7, 5, 0.5), (7, 5, 0.5)),
        ("id:u1 range:<f4", (7, 5), (7, 5, NAN)),
        ("id:u1 bearing:<f4", (7, 0.5), (7, NAN, 0.5)),
        ("x:<f4 y:<f4 z:<f4 id:<u4", (3, 4, 2, 7), (7, 5, BEARING)),
        ("x:<f4 y:<f4 range:<f4 id:<u4", (3, 4, NAN, 7), (7, 5, BEARING)),
    ],
)
def test_a_cloud_may_have_its_fields_in_any_order_and_type(layout, row, expected):
    np.testing.assert_allclose(read(cloud(1, [row, row], layout)), [expected] * 2)


def test_points_without_ids_are_unlabelled():
    points = [new("Point32", 3.0, 4.0, 0.0)]
    channel = new("sensor_msgs/ChannelFloat32", "intensity", np.ones(1, "f4"))
    for message, fields in (
        (cloud(1, [(3, 4)], "x:<f4 y:<f4"), Fields(id="")),
        (new("sensor_msgs/PointCloud", header(1, ""), points, [channel]), Fields()),
        (new("PoseArray", header(1, ""), [pose((3.0, 4.0, 0.0))]), Fields()),
    ):
        sensor = Sensor(type=message.__msgtype__, fields=fields)
        assert read(message, sensor) == [(None, 5.0, BEARING)]


def test_a_channel_may_hold_the_ids():
    channel = new("sensor_msgs/ChannelFloat32", "tag", np.array([7], "f4"))
    message = new("sensor_msgs/PointCloud", header(1, ""), [new("Point32", 3, 4, 0)], [channel])
    sensor = Sensor(type=message.__msgtype__, fields=Fields(id="tag"))
    assert read(message, sensor) == [(7, 5.0, BEARING)]
    with pytest.raises(MheError, match="fields.id is code; its channels are: tag"):
        read(message, Sensor(type=sensor.type, fields=Fields(id="code")))


@pytest.mark.parametrize(
    "fields", [{"items": "poses", "position": "position"}, {"position": "poses.position"}]
)
def test_ids_and_poses_in_two_lists_are_paired(fields):
    kind = "ros2_aruco_interfaces/ArucoMarkers"
    sensor = Sensor(type=kind, fields=Fields(id="marker_ids", **fields))

    def markers(ids, *points):
        return read(new(kind, header(1, ""), np.array(ids, "i8"), [*map(pose, points)]), sensor)

    assert markers([]) == []
    assert markers([7, 2], (3, 4, 0), (1, 0, 0)) == [(7, 5, BEARING), (2, 1, 0)]
    with pytest.raises(MheError, match="lists are of unequal length"):
        markers([7], (3, 4, 0), (1, 0, 0))


def test_a_cloud_that_cannot_be_read_says_why():
    with pytest.raises(MheError, match="needs the fields id, .* it has: x, y, z.*sensor.fields.id"):
        read(cloud(1, [(1, 2, 3)], "x:<f4 y:<f4 z:<f4"))
    with pytest.raises(MheError, match="1001 points; the limit is 1000"):
        read(cloud(1, [(1, 2, 3)] * 1001))
    short = cloud(1, [(1, 2, 3)] * 2)
    short.data = short.data[:-1]
    with pytest.raises(MheError, match="shorter than its sizes"):
        read(short)


ITEMS = {
    "landmark_msgs": new("landmark_msgs/Landmark", 7, 0, 0.0, 0.0, 5.0, BEARING),
    "aruco_opencv": new("aruco_opencv_msgs/MarkerPose", 7, pose((-4.0, 0.3, 3.0))),
}


def test_a_message_may_itself_be_the_item():
    sensor = Sensor(type="landmark_msgs/Landmark", fields=Fields(range="range"))
    np.testing.assert_equal(read(ITEMS["landmark_msgs"], sensor), [(7, 5.0, NAN)])


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"items": "tags"}, "sensor.fields.items is tags, .* it has: header, markers"),
        ({"id": "id"}, "has no field id; it has: marker_id, pose"),
        ({"position": "pose"}, "not a point with x and y; it has: position, orientation"),
        ({"id": "__class__"}, "has no field __class__"),
    ],
)
def test_a_wrong_path_is_named_with_the_fields_that_exist(fields, message):
    right = {"items": "markers", "id": "marker_id", "position": "pose.position"}
    sensor = Sensor(type="aruco_opencv_msgs/ArucoDetection", fields=Fields(**right | fields))
    with pytest.raises(MheError, match=message):
        read(new(sensor.type, header(1, ""), [ITEMS["aruco_opencv"]], []), sensor)


@pytest.mark.parametrize("seed", range(10))
def test_a_tilted_cameras_points_come_down_into_the_plane_of_the_base(seed):
    random, tree = np.random.default_rng(seed), TransformTree()
    yaw, *tilt = random.uniform(-1, 1, 3) * (3, 0.6, 0.2)
    mast, shift, landmark = random.uniform(-3, 3, (3, 3))
    body = Rotation.from_euler("ZYX", [0, *tilt])
    optical = Rotation.from_euler("ZYX", [-np.pi / 2, 0, -np.pi / 2])
    for link in transforms(
        ("/camera", "lens", (0, 0, 0), optical.as_quat()),
        ("base_link", "mast", mast, about_z(yaw)),
        ("mast", "camera", shift, body.as_quat()),
    ).transforms:
        tree.put(transform_of(link), None)
    turn = Rotation.from_euler("Z", yaw)
    seen = (turn * body * optical).inv().apply(landmark - mast - turn.apply(shift))

    mount = Mount("lens", tree.lookup("base_link", "lens"))
    distance, bearing = mount.range_and_bearing(*seen)

    found = complex(*mount.pose[:2]) + distance * np.exp(1j * (mount.pose[2] + bearing))
    assert found == pytest.approx(complex(*landmark[:2]))
    assert mount.pose[2] == pytest.approx(yaw)


def test_a_scanner_that_hangs_upside_down_has_its_bearings_mirrored():
    mount = Mount("laser", np.diag([1.0, -1.0, -1.0, 1.0]))
    assert read(cloud(1, [(7, 5, 0.5)]), mount=mount) == [(7, 5, -0.5)]
