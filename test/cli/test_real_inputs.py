"""Real radios, a real tag detector and a real TF tree, through the command line."""

import re
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import least_squares

from mhe_ros.cli import main
from mhe_ros.geometry import arc_between
from mhe_ros.messages.stamps import stamp_of
from mhe_ros.messages.transforms import yaw_of
from mhe_ros.recordings.bags import Bag

pytestmark = pytest.mark.slow
PRESETS = Path(__file__).parents[2] / "config/sensors"
ARUCO_TOPIC = "aruco_marker_publisher/markers"


def replayed(capsys, log, *parameters, options=()):
    settings = [word for each in parameters for word in ("-p", each)]
    assert main([str(word) for word in ("replay", log, *options, *settings)]) == 0
    summary = capsys.readouterr().out
    print(summary, file=sys.__stdout__, flush=True)  # for `pytest -s`
    return summary


def figure(pattern, text):
    return float(re.search(pattern, text)[1])


def write_malaga(data, folder):
    run = runpy.run_path(str(data / "malaga/load.py"))["load"]()
    t, ranges = run["t"], run["uwb"]
    arcs = np.array([arc_between((0, 0, 0), step) for step in run["odom_step"][:-1]])
    for name, header, rows in (
        ("odometry", "t,v,omega", np.c_[t[:-1], arcs[:, [0, 2]] / np.diff(t)[:, None]]),
        ("observations", "t,id,range", np.c_[t[ranges[:, 0].astype(int)], ranges[:, 1:]]),
        ("landmarks", "id,x,y,z", run["anchors"]),
        ("truth", "t,x,y,yaw", np.c_[t, run["truth"]]),
    ):
        np.savetxt(folder / f"{name}.csv", rows, "%.6f", ",", header=header, comments="")


def test_malagas_radios_hang_at_different_heights(data, tmp_path, capsys):
    write_malaga(data, tmp_path)
    robot = "initial_pose:=[2, 4, 0]", "sensor.pose:=[0.16, 0, 0]", "sensor.height:=1.12"
    assert "set sensor.slant" in replayed(capsys, tmp_path, *robot)
    text = replayed(capsys, tmp_path, *robot, "sensor.slant:=true")
    assert figure(r"estimate +position RMSE (\S+)", text) <= 0.17 and "warning" not in text


def aruco_depth_error(bag):
    """The scale and the camera's lever that hold each marker still in the odometry's frame."""
    moves, seen = [], []
    for topic, t, message in Bag(bag).messages(["pioneer/pose", ARUCO_TOPIC]):
        if topic == "/pioneer/pose":
            pose = message.pose.pose
            moves.append((t, pose.position.x, pose.position.y, yaw_of(pose.orientation)))
        else:
            points = ((marker.id, marker.pose.pose.position) for marker in message.markers)
            seen += [(name, stamp_of(message), point.z, -point.x) for name, point in points]
    (times, x, y, yaw), (ids, stamps, ahead, left) = np.transpose(moves), np.transpose(sorted(seen))
    visits = np.cumsum(np.r_[False, (np.diff(ids) != 0) | (np.diff(stamps) > 1)])
    means = (visits == visits[:, None]) / np.bincount(visits)[visits, None]
    place, heading = np.interp(stamps, times, x + 1j * y), np.interp(stamps, times, np.unwrap(yaw))

    def wander(errors):
        depth, width, lever, turn = errors
        ray = np.exp(1j * turn) * (ahead / (1 + depth) + 1j * left / (1 + width))
        markers = place + np.exp(1j * heading) * (lever + ray)
        return (markers - means @ markers).view(float)

    fit = least_squares(wander, np.zeros(4), loss="soft_l1", f_scale=0.02)
    assert fit.fun.std() < 0.015
    print("By the odometry alone: depth scale, width scale, lever and yaw are", fit.x)
    return fit.x[0], fit.x[2]


def test_the_aruco_bag_needs_its_preset_and_three_lines(data, tmp_path, capsys, caplog):
    bag, robot = data / "aruco/duarte.bag", tmp_path / "robot.yaml"
    robot.write_text(
        f"landmarks_file: {data}/aruco/markers.csv\n"
        "motion.topic: pioneer/pose\n"
        f"sensor.topic: {ARUCO_TOPIC}\n"
    )
    files = "--params", PRESETS / "aruco_ros.yaml", "--params", robot
    text = replayed(capsys, bag, options=(*files, "--truth", "mocap_node/Robot_1/ground_pose"))
    assert figure(r"estimate +position RMSE (\S+)", text) <= 0.16  # about as good as the map
    assert "sensor.axes" in caplog.text and "using arrival times" in caplog.text
    # From the motion capture's origin they seem 10 % long, but the camera sits behind that.
    scale, lever = aruco_depth_error(bag)
    assert lever < -0.04
    # At ranges that are all near 1.2 m, only the sum of a scale and an offset shows.
    long, short = figure(r"ranges read (\S+) % long", text), figure(r"further (\S+) m short", text)
    assert long / 100 - short / 1.2 == pytest.approx(scale, abs=0.02)


@pytest.mark.parametrize(
    ("topic", "kind", "limit"),
    [("laser_scan", "LaserScan", 0.02), ("beacons_scan", "PointCloud", 0.035)],
)
def test_jarvis_has_its_odometry_and_its_mount_only_on_tf(data, capsys, topic, kind, limit):
    text = replayed(
        capsys,
        data / "jarvis/jarvis_complex_path_fast.bag",
        f"landmarks_file:={data}/jarvis/reflectors.csv",
        "motion.source:=tf",
        f"sensor.topic:=driver_laser_navigation/{topic}",
        f"sensor.type:=sensor_msgs/{kind}",
        *("sensor.scan.radius:=0.045", "sensor.range_sigma:=0.02", "sensor.bearing_sigma:=0.005"),
        options=("--truth", "pose_ground_truth"),
    )
    assert figure(r"estimate +position RMSE (\S+)", text) <= limit
    assert figure(r"(\d+) poses in", text) >= 0.9 * figure(r"(\d+) cycles", text)
    assert figure(r"matched \((\S+) %", text) >= 98
