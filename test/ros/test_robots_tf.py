"""TF as robots publish it: odometry, mounts and tags, shared or under a namespace."""

import math
import time

import pytest

from mhe_ros.geometry import between, compose

pytest.importorskip("rclpy", reason="this platform has no ROS 2, sourced or from PyPI")
from ros_bench import kind_of, planar

from mhe_ros.ros.conversions import LATCHED, fill_pose, pose_of
from mhe_ros.ros.simulator_node import cloud_of

pytestmark = pytest.mark.xdist_group("ros")
POSE, TF = "geometry_msgs/PoseWithCovarianceStamped", "tf2_msgs/TFMessage"
MAP = {1: (5.0, 1.0), 2: (4.0, -1.0), 3: (6.0, 0.5)}
BASE, ODOMETRY = (2.0, 0.3, 0.2), (-1.0, 4.0, 1.5)  # a parked robot, in the map and in odom


def link(bench, parent, child, pose, t=None):
    stamped = bench.stamped("geometry_msgs/TransformStamped", parent, t, child_frame_id=child)
    fill_pose(stamped.transform.translation, stamped.transform.rotation, pose)
    return stamped


def tree(*links):
    return kind_of(TF)(transforms=list(links))


def start(bench, parameters):
    """With its parameters as a section of nav2's file."""
    rows = "".join(f"{name},{x},{y}\n" for name, (x, y) in MAP.items())
    (bench.folder / "map.csv").write_text(f"id,x,y\n{rows}")
    own = f"{{landmarks_file: map.csv, calibrate: false, {parameters}}}"
    (bench.folder / "nav2.yaml").write_text(
        f"amcl: {{ros__parameters: {{alpha1: 0.2}}}}\nmhe_node: {{ros__parameters: {own}}}"
    )
    return bench.estimator(file=bench.folder / "nav2.yaml")


def observed(bench, frame, mount, t):
    places = {name: between(compose(BASE, mount), (*at, 0.0)) for name, at in MAP.items()}
    cloud = cloud_of([(n, math.hypot(x, y), math.atan2(y, x)) for n, (x, y, _) in places.items()])
    cloud.header = bench.stamped(POSE, frame, t).header
    return cloud


def listens_to_tf(bench):
    listeners = bench.node.get_subscriptions_info_by_topic("/tf")
    ours = (f"/{bench.namespace}", "mhe_node")
    return ours in [(info.node_namespace, info.node_name) for info in listeners]


def test_a_namespaced_nav2_gets_map_to_odom_from_odometry_and_tags_on_its_own_tf(bench):
    moving = bench.node.create_publisher(kind_of(TF), "tf", 100)
    static = bench.node.create_publisher(kind_of(TF), "tf_static", LATCHED)
    mount = link(bench, "base_link", "camera", (0.2, 0.0, 0.0))
    turn = mount.transform.rotation
    turn.x, turn.y, turn.z, turn.w = -0.5, 0.5, -0.5, 0.5  # optical, and looking ahead
    static.publish(tree(mount))
    start(bench, "motion.source: tf, sensor: {type: tf2_msgs/msg/TFMessage, topic: /tf}")

    def publish():
        moving.publish(tree(link(bench, "odom", "base_link", ODOMETRY)))
        tags = [link(bench, "camera", f"tag36h11:{name}", (0.0, 0.0, 0.0)) for name in MAP]
        for tag, place in zip(tags, MAP.values(), strict=True):
            ahead, left, _ = between(compose(BASE, (0.2, 0.0, 0.0)), (*place, 0.0))
            tag.transform.translation.x, tag.transform.translation.z = -left, ahead
            tag.header.stamp = tags[0].header.stamp
        moving.publish(tree(*tags))

    bench.node.create_timer(0.05, publish)
    own, shared = bench.listen(TF, "tf"), bench.listen(TF, "/tf")
    assert planar(bench.more(bench.listen(POSE, "pose"), 10)[-1]) == pytest.approx(BASE, abs=2e-3)

    def from_map(heard):
        return [s for message in heard for s in message.transforms if s.header.frame_id == "map"]

    sent = bench.until(lambda: from_map(own))[-1]
    correction = pose_of(sent.transform.translation, sent.transform.rotation)
    assert sent.child_frame_id == "odom" and not from_map(shared)
    assert compose(correction, ODOMETRY) == pytest.approx(BASE, abs=5e-3)


def test_tf_is_listened_to_only_while_a_mount_moves_on_it(bench):
    start(bench, f"base_frame_id: {bench.namespace}/base")
    base, head = f"{bench.namespace}/base", f"{bench.namespace}/head"
    odometry, seen = (
        bench.talk("nav_msgs/Odometry", "odom"),
        bench.talk("sensor_msgs/PointCloud2", "observations"),
    )
    moving, poses = bench.node.create_publisher(kind_of(TF), "/tf", 100), bench.listen(POSE, "pose")
    frame = base

    def publish():
        t = time.time()
        pan = (0.3, 0.0, 0.6 * math.sin(t))
        odometry.publish(bench.stamped("nav_msgs/Odometry"))
        moving.publish(tree(link(bench, base, head, pan, t)))
        seen.publish(observed(bench, frame, pan if frame == head else (0.0, 0.0, 0.0), t))

    bench.node.create_timer(0.05, publish)
    assert planar(bench.more(poses, 10)[-1]) == pytest.approx(BASE, abs=2e-3)
    assert not listens_to_tf(bench)
    frame = head
    bench.until(lambda: listens_to_tf(bench))
    bench.call("reinitialize_global_localization")
    assert planar(bench.more(poses, 20)[-1]) == pytest.approx(BASE, abs=0.02)


def test_an_upside_down_gyro_turns_a_robot_whose_wheels_notice_nothing(bench):
    base, frame = f"{bench.namespace}/base_link", f"{bench.namespace}/imu"
    mount = link(bench, base, frame, (0.0, 0.0, 0.0))
    mount.transform.rotation.x, mount.transform.rotation.w = 1.0, 0.0
    start(bench, "initial_pose: [0, 0, 0], motion.imu_topic: imu")
    bench.talk(TF, "/tf_static", LATCHED).publish(tree(mount))
    odometry, gyro = bench.talk("nav_msgs/Odometry", "odom"), bench.talk("sensor_msgs/Imu", "imu")

    def publish():
        t = time.time()
        wheels = bench.stamped("nav_msgs/Odometry", t=t)
        turning = bench.stamped("sensor_msgs/Imu", frame, t)
        wheels.pose.pose.position.x, turning.angular_velocity.z = 0.5 * (t - began), -0.4
        odometry.publish(wheels)
        gyro.publish(turning)

    began = time.time()
    bench.node.create_timer(0.02, publish)
    poses = bench.listen(POSE, "pose")
    bench.until(lambda: poses and planar(poses[-1])[2] > 0.5)
    x, y, yaw = planar(poses[-1])
    # A left turn of radius 1.25 m, after a stretch before the gyro's first message.
    assert y == pytest.approx(1.25 * (1 - math.cos(yaw)), abs=0.03) and x > 0.5
