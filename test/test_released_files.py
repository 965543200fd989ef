"""What a release has written opens whole, and means what it meant."""

import csv
from pathlib import Path

import numpy as np
import pytest
import yaml

from mhe_ros import Estimator
from mhe_ros.cli import main
from mhe_ros.estimator import config_from_parameters
from mhe_ros.logs import read_landmarks, read_parameters

RELEASES = sorted(path for path in (Path(__file__).parent / "released").iterdir() if path.is_dir())
pytestmark = pytest.mark.parametrize("folder", RELEASES, ids=lambda path: path.name)


def as_written(file):
    return yaml.safe_load(file.read_text("utf-8"))["/**"]["ros__parameters"]


def test_a_map(folder):
    _, *rows = csv.reader((folder / "landmarks.csv").read_text().splitlines())
    expected = {int(name): (float(x), float(y)) for name, x, y in rows}
    assert read_landmarks(folder / "landmarks.csv") == expected


def test_a_parameter_file(folder):
    beside = {"landmarks_file": str(folder / "landmarks.csv")}
    assert read_parameters(folder / "params.yaml") == as_written(folder / "params.yaml") | beside


def test_a_calibration_is_where_the_estimator_starts(folder, caplog):
    config = config_from_parameters(read_parameters(folder / "calibration.yaml"))
    start = {}
    for name, value, sigma in Estimator({1: (0, 0)}, config).report().calibration:
        start |= {name: value, f"{name}_sigma": sigma}
    written = as_written(folder / "calibration.yaml")
    assert {name: start[name] for name in written} == pytest.approx(written)
    assert "As configured" not in caplog.text


@pytest.mark.parametrize("log", [".", "mcap", "sqlite3"])
def test_a_recording_gives_the_track_that_it_gave(folder, log, tmp_path, capsys):
    options = ["--params", folder / "params.yaml", "--params", folder / "calibration.yaml"]
    words = ["replay", folder / log, *options, "--output", tmp_path / "track.tum"]
    assert main(list(map(str, words))) == 0
    summary = capsys.readouterr().out
    assert "nothing" in summary and "RMSE" in summary and "warning" not in summary
    old, new = np.loadtxt(folder / "track.tum"), np.loadtxt(tmp_path / "track.tum")
    np.testing.assert_allclose(new[:, 0] - new[0, 0], old[:, 0], atol=1e-5)
    # The estimator may change within its own uncertainty, which is 0.04 m here.
    np.testing.assert_allclose(new[:, 1:], old[:, 1:], atol=0.02)
