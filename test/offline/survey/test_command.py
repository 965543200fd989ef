"""`mhe-ros survey`, and the function that does the same."""

import csv
import math

import datasets
import numpy as np
import pytest
import survey_worlds as worlds
from survey_runs import furthest_two

import mhe_ros
from mhe_ros.cli import main
from mhe_ros.logs import read_map

EIGHT = worlds.eight()


@pytest.fixture
def drive(tmp_path):
    folder = datasets.write(EIGHT, tmp_path / "drive")
    (folder / "landmarks.csv").write_text("not to be read")
    rows = [f"{name},{x},{y}\n" for name, (x, y) in furthest_two(EIGHT).items()]
    (tmp_path / "known.csv").write_text("id,x,y\n" + "".join(rows))
    return folder


def test_the_command_and_the_function_give_the_true_map(drive, monkeypatch, capsys):
    monkeypatch.chdir(drive.parent)
    outputs = "--output map.csv --track track.csv --plot map.png --save-calibration theta.yaml"
    given = "-p sensor.bearing_sigma:=0.025 -p landmarks_file:=absent.csv --known known.csv"
    assert main(["survey", "drive", *outputs.split(), *given.split()]) == 0
    summary = capsys.readouterr().out
    assert "10 surveyed, 2 known" in summary and "sensor.bearing_sigma: 0.025" in summary

    found = read_map("map.csv")
    for name, point in datasets.landmarks_of(EIGHT).items():
        assert math.dist(found[name], point) < 0.04
    with open("map.csv") as file:
        assert next(csv.reader(file)) == ["id", "x", "y", "sigma", "sightings"]
    track = np.loadtxt("track.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(track[-1, 1:3], EIGHT.truth[-1, 1:3], atol=0.1)
    assert (drive.parent / "map.png").read_bytes().startswith(b"\x89PNG")
    assert "speed_scale" in (drive.parent / "theta.yaml").read_text()

    stages = {}
    config = mhe_ros.Config(sensors=(mhe_ros.Sensor(bearing_sigma=0.025),))
    survey = mhe_ros.survey("drive", config, "known.csv", progress=stages.__setitem__)
    np.testing.assert_allclose(list(survey.map.values()), list(found.values()), atol=1e-4)
    assert survey.noise["sensor.range_sigma"] == pytest.approx(0.05, rel=0.2)
    assert len(stages) > 2 and all(0 <= share <= 1 for share in stages.values())


@pytest.mark.parametrize("output", ["known.csv", "drive/odometry.csv"])
def test_no_input_is_overwritten(drive, monkeypatch, capsys, output):
    monkeypatch.chdir(drive.parent)
    before = (drive.parent / output).read_text()
    assert main(["survey", "drive", "--known", "known.csv", "--output", output]) == 1
    assert "would be lost" in capsys.readouterr().err
    assert (drive.parent / output).read_text() == before


def test_a_refusal_leaves_the_old_map(tmp_path, capsys):
    folder = datasets.write(worlds.misread(EIGHT, bearing=-1), tmp_path / "drive")
    (old := tmp_path / "map.csv").write_text("id,x,y\n1,2,3\n")
    assert main(["survey", str(folder), "--output", str(old)]) == 1
    assert "grow to the left" in capsys.readouterr().err
    assert old.read_text() == "id,x,y\n1,2,3\n"
