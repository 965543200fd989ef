"""The node alone, with the test in the robot's place."""

import math
import time

import numpy as np
import pytest
from generated_messages import generate
from rosbags.rosbag2 import Reader
from turtlebot3 import BAG_2025, write_settings

from mhe_ros.cli import main
from mhe_ros.recordings.tracks import errors

pytest.importorskip("rclpy", reason="this platform has no ROS 2, sourced or from PyPI")
from rclpy.qos import qos_profile_sensor_data
from ros_bench import CONFIG, kind_of, planar, stamp

from mhe_ros.ros.conversions import LATCHED, stamp_at

pytestmark = pytest.mark.xdist_group("ros")
POSE, ODOMETRY = "geometry_msgs/PoseWithCovarianceStamped", "nav_msgs/Odometry"
DELETE = 2  # a marker's action
PLAYED, SPEED = 60, 4  # seconds of a bag, and how many times faster than real time
AT_ORIGIN = {"initial_pose": [0, 0.0, 0], "rate": 20}


def initial_pose(bench, x, frame="map"):
    message = bench.stamped(POSE, frame)
    message.pose.pose.position.x = x
    return message


@pytest.mark.parametrize("kind", ["Twist", "TwistStamped"])
def test_either_type_of_cmd_vel_moves_the_pose_and_gives_map_to_base(bench, kind):
    bench.estimator(AT_ORIGIN | {"motion.source": "cmd_vel"})
    poses, tf = bench.listen(POSE, "pose"), bench.listen("tf2_msgs/TFMessage", "/tf")
    commands = bench.talk(f"geometry_msgs/{kind}", "cmd_vel")
    command = kind_of("geometry_msgs/Twist")()
    command.linear.x = 1.0
    commands.publish(
        command if kind == "Twist" else bench.stamped(f"geometry_msgs/{kind}", twist=command)
    )

    link = bench.until(lambda: bench.links(tf))[-1]
    assert (link.header.frame_id, link.child_frame_id) == ("map", f"{bench.namespace}/base_link")
    assert link.transform.translation.x == pytest.approx(0.5)
    assert planar(poses[-1]) == pytest.approx((0.5, 0, 0))  # The command has timed out.
    source = f"/{bench.namespace}/cmd_vel (published by /{bench.namespace}/bench)"
    assert f"no motion input on {source}" in bench.diagnostics()["message"]


def test_nothing_is_published_until_initialpose_and_after_a_reset(bench):
    process = bench.estimator()
    poses, tf = bench.listen(POSE, "pose"), bench.listen("tf2_msgs/TFMessage", "/tf")
    odometry = bench.talk(ODOMETRY, "odom", qos_profile_sensor_data)  # best effort
    bench.node.create_timer(0.05, lambda: odometry.publish(bench.stamped(ODOMETRY)))
    drawn = bench.listen("visualization_msgs/MarkerArray", "markers")
    starts = bench.talk(POSE, "initialpose")
    starts.publish(initial_pose(bench, math.nan))
    bench.until(lambda: "Refusing initialpose" in bench.log(process))
    assert bench.diagnostics()["message"].startswith("no pose yet")
    assert not poses and not bench.links(tf)

    for x, service in ((2.0, "reset"), (-3.0, "reinitialize_global_localization")):
        starts.publish(initial_pose(bench, x))
        bench.until(lambda x=x: poses and planar(poses[-1]) == pytest.approx((x, 0, 0)))
        bench.more(tf, 10)  # With no landmark in view, it keeps coming, ahead of the present.
        assert stamp(bench.links(tf)[-1]) > stamp(poses[-1]) + 0.5
        bench.call(service)
        bench.wait(0.5)
        count = len(poses), len(bench.links(tf))
        assert bench.diagnostics()["message"].startswith("no pose yet")
        assert [m.action for a in drawn for m in a.markers if m.ns == "robot"][-1] == DELETE
        bench.wait(0.3)
        assert (len(poses), len(bench.links(tf))) == count


def test_stamps_rise_while_the_clock_pauses_and_start_afresh_when_it_jumps_back(bench):
    bench.estimator(AT_ORIGIN | {"use_sim_time": True})
    poses, tf = bench.listen(POSE, "pose"), bench.listen("tf2_msgs/TFMessage", "/tf")
    clock, odometry = bench.talk("rosgraph_msgs/Clock", "/clock"), bench.talk(ODOMETRY, "odom")

    def play(times):
        for t in times:
            message = bench.stamped(ODOMETRY, t=t)
            message.pose.pose.position.x = float(t)
            clock.publish(kind_of("rosgraph_msgs/Clock")(clock=message.header.stamp))
            bench.wait(0.02)
            odometry.publish(message)
            bench.wait(0.02)

    play([*np.arange(50, 53, 0.1), *[53] * 10, 52.8, 52.9, *np.arange(53, 54, 0.1)])
    bench.until(lambda: poses and stamp(poses[-1]) > 53.5)
    for messages in (poses, bench.links(tf)):
        assert (np.diff([stamp(message) for message in messages]) > 0).all()
    assert planar(poses[-1])[0] == pytest.approx(stamp(poses[-1]) - 50, abs=0.5)
    play(np.arange(10, 12, 0.1))
    bench.until(lambda: stamp(poses[-1]) < 20)
    assert planar(poses[-1])[0] == pytest.approx(stamp(poses[-1]) - 10, abs=0.5)


def test_any_type_is_read_through_tf_static_and_a_fault_is_logged_once(bench):
    (bench.folder / "robot.yaml").write_text(
        "landmarks_file: map.csv\nsensor:\n  type: visualization_msgs/MarkerArray\n"
        "  fields: {items: markers, position: pose.position}\n  topic: plain\n"
        "sensors: [sensor, eye]\neye:\n  type: nav_msgs/Path\n  topic: tags\n"
        "  fields: {items: poses, id: header.frame_id, position: pose.position}\n"
        "calibrate: false\nbase_frame_id: /body\n",
        "utf-16",
    )
    (bench.folder / "map.csv").write_text("id;x;y\ndoor;5;1\nlift;4;-1\npost;6;0,5\n")
    process = bench.estimator(file=bench.folder / "robot.yaml")
    mount = bench.stamped("geometry_msgs/TransformStamped", "body", child_frame_id="lens")
    mount.transform.translation.x, q = 0.5, mount.transform.rotation
    q.x, q.y, q.z, q.w = -0.5, 0.5, -0.5, 0.5  # an optical frame that looks ahead
    bench.talk("tf2_msgs/TFMessage", "/tf_static", LATCHED).publish(
        kind_of("tf2_msgs/TFMessage")(transforms=[mount])
    )
    items = []
    for name, x, y in (("door", 5, 1), ("lift", 4, -1), ("post", 6, 0.5), ("cat", 3, 0)):
        items.append(bench.stamped("geometry_msgs/PoseStamped", name))
        point = items[-1].pose.position
        point.x, point.y, point.z = -float(y), -0.7, x - 2.5  # from a base at (2, 0)
    poses, tags = bench.listen(POSE, "pose"), bench.talk("nav_msgs/Path", "tags")
    bench.node.create_timer(
        0.1, lambda: tags.publish(bench.stamped("nav_msgs/Path", "lens", 0, poses=items))
    )

    assert planar(bench.more(poses, 30)[-1]) == pytest.approx((2, 0, 0), abs=1e-3)
    assert int(bench.diagnostics()["dropped: id not on the map"]) > 5
    for warning in ("id not on the map", "A stamp on tags is zero", "use_sim_time"):
        assert bench.log(process).count(warning) == 1


def test_parameters_are_declared_with_descriptions_and_the_later_value_wins(bench):
    (bench.folder / "robot.yaml").write_text(
        f"/**: {{ros__parameters: {{landmarks_file: {CONFIG}/maps/landmarks.csv}}}}\n"
        "mhe_node: {ros__parameters: {rate: 5, sensor.range_sigma: 0.05}}"
    )
    bench.estimator({"rate": 10}, bench.folder / "robot.yaml")
    names = ["rate", "sensor.range_sigma", "initial_pose"]
    found = bench.call(
        "mhe_node/describe_parameters", "rcl_interfaces/srv/DescribeParameters", names=names
    )
    assert (
        all(d.description and d.read_only for d in found.descriptors)
        and len(found.descriptors) == 3
    )
    values = bench.call(
        "mhe_node/get_parameters", "rcl_interfaces/srv/GetParameters", names=names
    ).values
    assert [value.double_value for value in values[:2]] == [10.0, 0.05]


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"horizn": 5}, "there is no parameter horizn; did you mean horizon?"),
        ({"landmarks_file": "absent.csv"}, "landmarks_file: absent.csv: No such file"),
        ({"motion.imu_topic": "my imu"}, "motion.imu_topic is 'my imu'; allowed: a ROS topic name"),
        ({"sensor.type": "tag_msgs/Tags"}, "tag_msgs is not installed"),
        (
            {"sensor.type": "nav_msgs/Path", "sensor.fields.items": "poses"}
            | {"sensor.fields.id": "header.frame_id", "sensor.fields.range": "distance"},
            "has no field distance; it has: header, pose",
        ),
    ],
)
def test_a_bad_parameter_ends_the_start_with_one_line(bench, parameters, message):
    process = bench.start("mhe_node", parameters, "landmarks.yaml")
    assert process.wait(60) == 1
    [line] = bench.log(process).splitlines()
    assert message in line


@pytest.mark.slow
def test_a_real_bag_played_into_the_node_gives_the_track_of_replay(bench, data, monkeypatch):
    generate("landmark_msgs", monkeypatch)
    settings, track = write_settings(data, bench.folder), bench.folder / "track.csv"
    options = ["--params", settings, "--msg-path", data / "turtlebot3", "--output", track]
    assert main(["replay", *map(str, [data / BAG_2025, *options])]) == 0
    bench.estimator({"use_sim_time": True}, settings)
    poses, clock = bench.listen(POSE, "pose"), bench.talk("rosgraph_msgs/Clock", "/clock")
    kinds = {"/odom": ODOMETRY, "/camera/landmarks": "landmark_msgs/LandmarkArray"}
    publishers = {topic: bench.talk(kind, topic[1:]) for topic, kind in kinds.items()}
    with Reader(data / BAG_2025) as bag:
        began = time.monotonic()
        wanted = [connection for connection in bag.connections if connection.topic in kinds]
        for connection, now, raw in bag.messages(wanted, stop=bag.start_time + PLAYED * 10**9):
            bench.wait(began + (now - bag.start_time) / 1e9 / SPEED - time.monotonic())
            clock.publish(kind_of("rosgraph_msgs/Clock")(clock=stamp_at(now)))
            publishers[connection.topic].publish(bytes(raw))
    bench.until(lambda: stamp(poses[-1]) > now / 1e9 - 1)

    live = np.array([(stamp(message), *planar(message)) for message in poses])
    apart = np.hypot(*errors(live, np.loadtxt(track, delimiter=",", skiprows=1)[:, :4])[1].T[:2])
    # On a busy machine, an observation may come a cycle later than it did in the bag.
    assert len(apart) > 200 and np.percentile(apart, 99) < 0.05
