import math
import os
import shlex
import signal
import time

import numpy as np
import pytest

from mhe_ros.cli import main
from mhe_ros.geometry import compose, wrap
from mhe_ros.logs import read_landmarks, read_parameters

pytest.importorskip("rclpy", reason="this platform has no ROS 2, sourced or from PyPI")
from ros_bench import CONFIG, kind_of, planar, stamp

from mhe_ros.ros.conversions import pose_of
from mhe_ros.ros.launching import ARGUMENTS, programs

pytestmark = pytest.mark.xdist_group("ros")
POSE, ODOMETRY = "geometry_msgs/PoseWithCovarianceStamped", "nav_msgs/Odometry"


def at(messages, t):
    x, y, yaw = np.array([planar(message) for message in messages]).T
    times = [stamp(message) for message in messages]
    return [np.interp(t, times, values) for values in (x, y, np.unwrap(yaw))]


def error_of(bench, prefix="", count=30):
    """That of most poses: when a busy machine stalls the simulator, the next few are guesses."""
    poses, truth = (
        bench.listen(POSE, f"{prefix}pose"),
        bench.listen(ODOMETRY, f"{prefix}ground_truth"),
    )
    bench.until(lambda: truth and len(poses) > 20)
    scored = bench.more(poses, count)
    bench.until(lambda: stamp(truth[-1]) > stamp(scored[-1]))
    return np.percentile([math.dist(planar(p)[:2], at(truth, stamp(p))[:2]) for p in scored], 80)


def test_the_landmarks_scenario_gives_poses_tf_markers_and_diagnostics(bench):
    process = bench.estimator()
    bench.start("simulator_node", {"wrong_ids": 0.15, "latency": 0.1})
    poses, filtered = bench.listen(POSE, "pose"), bench.listen(ODOMETRY, "odometry/filtered")
    odometry, tf = bench.listen(ODOMETRY, "odom"), bench.listen("tf2_msgs/TFMessage", "/tf")
    assert error_of(bench) < 0.25
    assert poses[-1].header.frame_id == "map" and (np.diff([stamp(p) for p in poses]) > 0).all()
    np.linalg.cholesky(np.reshape(poses[-1].pose.covariance, (6, 6)))
    assert filtered[-1].child_frame_id == f"{bench.namespace}/base_link"
    assert 0.3 < np.mean([message.twist.twist.linear.x for message in filtered]) < 1.1

    ours = [link for link in bench.links(tf) if link.header.frame_id == "map"]
    assert {link.child_frame_id for link in ours} == {f"{bench.namespace}/odom"}
    pose = poses[-10]
    [link] = [link for link in ours if abs(stamp(link) - 1.0 - stamp(pose)) < 1e-4]
    correction = pose_of(link.transform.translation, link.transform.rotation)
    x, y, yaw = np.subtract(compose(correction, at(odometry, stamp(pose))), planar(pose))
    assert math.hypot(x, y) < 0.05 and abs(wrap(yaw)) < 0.08

    drawn = bench.listen("visualization_msgs/MarkerArray", "markers")
    paths = bench.listen("nav_msgs/Path", "horizon")
    truth = bench.listen("visualization_msgs/MarkerArray", "ground_truth/markers")
    bench.until(lambda: paths and truth and len(drawn) > 25)
    markers = [m for array in drawn + truth for m in array.markers if m.action == m.ADD]
    assert {marker.ns for marker in markers} == {
        *("robot", "landmarks", "landmark ids", "observations", "rejected", "horizon"),
        *("estimate", "dead reckoning", "truth", "legend", "status", "95 % ellipse"),
    }
    assert {m.text for m in markers if m.ns == "landmark ids"} == set(map(str, range(1, 15)))
    horizon = [marker for marker in markers if marker.ns == "horizon"][-1]
    assert len({(tint.r, tint.g) for tint in horizon.colors}) >= 4 and len(paths[-1].poses) > 15
    shapes = {marker.ns: marker for marker in markers}
    for wide, narrow in (("truth", "estimate"), ("horizon", "95 % ellipse")):
        assert shapes[wide].pose.position.z < shapes[narrow].pose.position.z
    assert shapes["95 % ellipse"].type == horizon.LINE_STRIP
    assert "95 % ellipse" in {marker.text for marker in markers if marker.ns == "legend"}

    values = bench.healthy()
    assert bench.log(process).count("left out as an outlier. A few are normal") == 1
    assert int(values["dropped: outlier"]) > 0 and int(values["iterations"]) > 0
    assert float(values["solve time (ms)"]) > 0 and float(values["cost"]) > 0
    assert values["sensor.calibration.range_scale"].startswith("ranges read")


def test_the_paper_scenario_on_simulated_time(bench):
    bench.estimator({"use_sim_time": True}, "paper.yaml")
    bench.start("simulator_node", {"scenario": "paper", "use_sim_time": True})
    assert error_of(bench) < 0.35


def test_the_warehouse_is_found_from_scans_and_its_detections_are_drawn_and_counted(bench):
    bench.estimator(file="warehouse.yaml")
    bench.start("simulator_node", {"scenario": "warehouse"})
    drawn = bench.listen("visualization_msgs/MarkerArray", "markers")
    assert error_of(bench, count=10) < 0.1
    values = bench.diagnostics(lambda values: values["ok"] and int(values["unmatched"]) > 0)
    assert int(values["matched"]) > int(values["unmatched"])

    def crosses(name):
        ends = [(p.x, p.y) for a in drawn for m in a.markers if m.ns == name for p in m.points]
        return np.reshape(ends, (-1, 4, 2)).mean(axis=1).tolist()

    def off_the_map(places):
        return np.median([min(math.dist(place, at) for at in reflectors) for place in places])

    reflectors = read_landmarks(CONFIG / "maps/warehouse.csv").values()
    bench.until(lambda: crosses("unmatched"))
    assert off_the_map(crosses("matched")) < 0.1 < off_the_map(crosses("unmatched"))


@pytest.mark.slow
def test_what_init_writes_from_one_drive_localises_the_live_robot(bench, capsys):
    drive, world = str(bench.folder / "drive"), {"scenario": "warehouse", "seed": 1}
    assert main(["simulate", drive, "-p", "scenario:=warehouse", "--duration", "20"]) == 0
    assert main(["init", drive, str(bench.folder / "my robot")]) == 0
    command = shlex.split(capsys.readouterr().out.splitlines()[-1])
    assert command[:4] == ["ros2", "launch", "mhe_ros", "robot_mhe.launch.py"]
    given = {name: default for name, (default, *_) in ARGUMENTS.items()}
    given |= (argument.split(":=") for argument in command[4:])
    node, _rviz = programs(given, CONFIG, bench.folder)

    bench.estimator(file=node.parameters[0], remaps=["/odom:=odom", "/scan:=scan"])
    bench.start("simulator_node", world)
    assert error_of(bench, count=10) < 0.1 and bench.healthy()


def test_two_robots_share_one_file_and_no_frame(bench):
    tf, names = bench.listen("tf2_msgs/TFMessage", "/tf"), [f"{bench.namespace}/{n}" for n in "ab"]
    for seed, name in enumerate(names):
        bench.estimator({"motion.source": ("odom", "cmd_vel")[seed]}, namespace=name)
        bench.start("simulator_node", {"seed": seed}, namespace=name)
    assert all(error_of(bench, f"/{name}/", 10) < 0.25 for name in names)
    assert {(link.header.frame_id, link.child_frame_id) for link in bench.links(tf)} == {
        pair for n in names for pair in (("map", f"{n}/odom"), (f"{n}/odom", f"{n}/base_link"))
    }


def test_the_simulator_can_be_driven_from_outside(bench):
    bench.start("simulator_node", {"follow_cmd_vel": True, "noise_scale": 0})
    truth, commands = (
        bench.listen(ODOMETRY, "ground_truth"),
        bench.talk("geometry_msgs/Twist", "cmd_vel"),
    )
    assert planar(bench.more(truth, 1)[0]) == pytest.approx((0, 0, 0.8))
    command = kind_of("geometry_msgs/Twist")()
    command.linear.x = 1.0
    commands.publish(command)
    bench.until(lambda: planar(truth[-1])[0] > 0)
    assert planar(bench.more(truth, 40)[-1]) == pytest.approx(
        compose((0, 0, 0.8), (0.5, 0, 0)), abs=0.03
    )


@pytest.mark.parametrize("signals", [["SIGTERM"], ["SIGINT", "SIGINT"]], ids="+".join)
def test_a_signal_ends_both_nodes_cleanly_and_the_calibration_is_saved(bench, signals):
    saved = bench.folder / "calibration.yaml"
    nodes = bench.estimator({"calibration_output": saved}), bench.start("simulator_node")
    bench.more(bench.listen(POSE, "pose"), 2)
    for process in nodes:
        for name in signals:
            process.send_signal(getattr(signal, name))
            time.sleep(0.02)
        assert process.wait(30) == 0 and "rror" not in bench.log(process)
    assert 0 < read_parameters(saved)["sensor.calibration.range_scale_sigma"] < 0.05


def test_a_signal_ends_a_node_that_is_compiling(bench):
    process = bench.start(
        "mhe_node", file="landmarks.yaml", env={**os.environ, "MHE_ROS_CACHE": str(bench.folder)}
    )
    bench.until(lambda: "Compiling" in bench.log(process))
    process.send_signal(signal.SIGINT)
    assert process.wait(30) == 0 and "Ready" not in bench.log(process)


def test_without_tf2_msgs_the_node_says_so_once_and_works(bench):
    (bench.folder / "tf2_msgs.py").touch()
    process = bench.estimator(
        env={**os.environ, "PYTHONPATH": f"{bench.folder}:{os.getenv('PYTHONPATH')}"}
    )
    bench.start("simulator_node")
    assert error_of(bench, count=5) < 0.25 and bench.log(process).count("TF is off") == 1
