"""Against the decoder of `rosbags`, so it needs no ROS. The node's tests read them with rclpy."""

import numpy as np
import pytest
from rosbags.typesys import Stores, get_typestore
from scipy.spatial.transform import Rotation

from mhe_ros.ros import cdr

decode = get_typestore(Stores.ROS2_HUMBLE).deserialize_cdr
STAMP, POSE = 1_797_938_012_586_644_107, (3.5, -2.0, 2.5)
MATRIX = np.arange(1.0, 10.0).reshape(3, 3)


def assert_stamped(message, frame):
    stamp = message.header.stamp
    assert (stamp.sec * 10**9 + stamp.nanosec, message.header.frame_id) == (STAMP, frame)


def assert_placed(point, turn):
    turned = Rotation.from_quat([turn.x, turn.y, turn.z, turn.w]).as_rotvec()
    assert [point.x, point.y, point.z, *turned] == pytest.approx([*POSE[:2], 0, 0, 0, POSE[2]])


def assert_spread(covariance, planar):
    expected = 1e-9 * np.eye(6)
    expected[np.ix_((0, 1, 5), (0, 1, 5))] = planar
    assert (covariance.reshape(6, 6) == expected).all()


@pytest.mark.parametrize("parent", ["m" * length for length in range(8)] + ["entrepôt"])
def test_every_field_is_read_back_whatever_the_lengths_of_the_frames(parent):
    data = cdr.pose_with_covariance(STAMP, parent, POSE, MATRIX)
    poses = [decode(data, "geometry_msgs/msg/PoseWithCovarianceStamped")]
    for child in ("b" * length for length in range(8)):
        data = cdr.odometry(STAMP, (parent, child), POSE, MATRIX, (0.5, -0.25), -MATRIX)
        poses.append(odometry := decode(data, "nav_msgs/msg/Odometry"))
        linear, angular = odometry.twist.twist.linear, odometry.twist.twist.angular
        twist = [getattr(vector, axis) for vector in (linear, angular) for axis in "xyz"]
        assert twist == [0.5, 0, 0, 0, 0, -0.25]
        assert_spread(odometry.twist.covariance, -MATRIX)

        data = cdr.transform(STAMP, parent, child, POSE)
        [link] = decode(data, "tf2_msgs/msg/TFMessage").transforms
        assert link.child_frame_id == odometry.child_frame_id == child
        assert_stamped(link, parent)
        assert_placed(link.transform.translation, link.transform.rotation)
    for message in poses:
        assert_stamped(message, parent)
        assert_placed(message.pose.pose.position, message.pose.pose.orientation)
        assert_spread(message.pose.covariance, MATRIX)


@pytest.mark.parametrize("text", ["m" * length for length in range(5)] + ["± 0.3 m"])
def test_diagnostics_are_read_back(text):
    data = cdr.diagnostics(STAMP, b"\1", (text, "a" + text, "ab"), {text: 1.5, "key": text})
    array = decode(data, "diagnostic_msgs/msg/DiagnosticArray")
    assert_stamped(array, "")
    [status] = array.status
    assert (status.name, status.message, status.hardware_id) == (text, "a" + text, "ab")
    assert [(entry.key, entry.value) for entry in status.values] == [(text, "1.5"), ("key", text)]
    assert status.level == 1
