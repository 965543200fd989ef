"""Real radios, a real tag detector and a real TF tree, through the command line."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest

from mhe_ros.cli import main
from mhe_ros.geometry import arc_between

pytestmark = pytest.mark.slow
PRESETS = Path(__file__).parents[2] / "config/sensors"


def replayed(capsys, log, *parameters, options=()):
    settings = [word for each in parameters for word in ("-p", each)]
    assert main([str(word) for word in ("replay", log, *options, *settings)]) == 0
    return capsys.readouterr().out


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
    assert figure(r"estimate +position RMSE (\S+)", text) <= 0.18 and "warning" not in text


def test_the_aruco_bag_needs_its_preset_and_two_topics(data, capsys, caplog):
    text = replayed(
        capsys,
        data / "aruco/duarte.bag",
        f"landmarks_file:={data}/aruco/markers.csv",
        "motion.topic:=pioneer/pose",
        "sensor.topic:=aruco_marker_publisher/markers",
        options=(
            "--params",
            PRESETS / "aruco_ros.yaml",
            "--truth",
            "mocap_node/Robot_1/ground_pose",
        ),
    )
    assert figure(r"estimate +position RMSE (\S+)", text) <= 0.15  # as good as the map
    assert figure(r"ranges read (\S+) % long", text) > 2
    assert "sensor.axes" in caplog.text and "using arrival times" in caplog.text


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
