"""From a bag of raw scans to a track, with no ids, no start pose and no threshold."""

import re

import numpy as np
import pytest
from robot_bags import LANDMARKS, Drive, write_bag

from mhe_ros.cli import main

SETTINGS = (
    *("landmarks_file:=map.csv", "sensor.topic:=scan", "sensor.type:=sensor_msgs/LaserScan"),
    *("sensor.scan.radius:=0.06", "sensor.range_sigma:=0.02", "sensor.bearing_sigma:=0.01"),
)


@pytest.fixture(autouse=True)
def in_a_folder_with_the_map(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = (f"{point.real},{point.imag}" for point in LANDMARKS.values())
    (tmp_path / "map.csv").write_text("\n".join(["x,y", *rows]))


def replay(drive, *settings, **scans):
    """The scans also hold a post that the map lacks."""
    seen = drive.scans(landmarks=LANDMARKS | {0: 4 - 3j}, **scans)
    write_bag("bag", drive.odometry(), drive.mount("laser", 0, 0, 0), seen)
    words = [word for setting in SETTINGS + settings for word in ("-p", setting)]
    return main(["replay", "bag", "--output", "track.csv", *words])


@pytest.mark.parametrize(
    ("settings", "scans"),
    [
        ((), {}),
        (("sensor.scan.find:=poles",), {"bright": False}),
        (("sensor.mirrored:=true",), {"mirrored": True}),
    ],
    ids=["reflectors", "poles", "mirrored"],
)
def test_the_robot_is_found_and_the_detections_are_counted(capsys, settings, scans):
    drive = Drive(duration=5.0)
    assert replay(drive, *settings, **scans) == 0
    t, x, y = np.loadtxt("track.csv", delimiter=",", skiprows=1, usecols=(0, 1, 2)).T
    assert t[0] < drive.times[0] + 1.5
    assert np.abs(x + 1j * y - np.interp(t, drive.times, drive.places)).max() < 0.08
    share = float(re.search(r"matched \((\S+) %", capsys.readouterr().out)[1])
    assert share == pytest.approx(100 * 6 / 7, abs=3)


def test_missing_intensities_are_named(capsys, caplog):
    assert replay(Drive(duration=1.0), bright=False) == 1
    assert "switch intensities on" in "".join(capsys.readouterr()) + caplog.text
