"""The public recordings, with round figures for their noise and nothing else set."""

import datasets
import numpy as np
import pytest
import robustness
import runs
from turtlebot3 import BAG_2024, BAG_2025, write_settings

from mhe_ros.cli import main
from mhe_ros.estimator import Smoother
from mhe_ros.recordings.tracks import score, track_row

MRCLAM = [f"mrclam6_{robot}" for robot in (1, 2, 3)]
pytestmark = pytest.mark.slow


def scores(data, names, **settings):
    recordings = [runs.with_settings(datasets.load(name, data), **settings) for name in names]
    return [score(runs.run_ours(dataset)[0], dataset.truth) for dataset in recordings]


@pytest.mark.parametrize(("names", "limit"), [(["woods"], 0.030), (MRCLAM, 0.21)])
def test_without_calibration_it_equals_an_ekf(data, names, limit):
    assert np.mean([result.rmse for result in scores(data, names, calibrate=False)]) <= limit


@pytest.mark.parametrize(
    ("names", "limit", "inside"),
    [
        (["woods"], 0.020, 0.8),
        (MRCLAM, 0.115, 0.85),
        (["plaza"], 0.37, 0.85),
        (["labyrinth"], 0.055, 0.85),
    ],
)
def test_with_calibration_it_is_accurate_and_honest_and_smoothing_gains(data, names, limit, inside):
    errors = []
    for name in names:
        dataset = datasets.load(name, data)
        track, smoother = runs.run_ours(dataset, Smoother)
        whole = np.array([track_row(estimate) for estimate in smoother.smooth().track])
        causal, smoothed = score(track, dataset.truth), score(whole, dataset.truth)
        assert causal.inside >= inside and not smoother.report().warnings
        assert smoothed.rmse < (0.7 if name in MRCLAM else 0.95) * causal.rmse
        assert name == "woods" or smoothed.inside >= 0.85
        errors.append(causal.rmse)
    assert np.mean(errors) <= limit


def test_wrong_ids_in_the_woods(data):
    growth, relocalizations = robustness.wrong_ids(
        runs.without(datasets.load("woods", data), 400, np.inf)
    )
    assert growth <= 1.25 and relocalizations == 0


@pytest.mark.parametrize(
    ("name", "seconds", "metres"), [("woods", 2, 0.25), ("plaza", 60, 4), ("labyrinth", 15, 0.3)]
)
def test_the_start_is_found(data, name, seconds, metres):
    dataset = datasets.load(name, data)
    wait, _, error = robustness.first_pose(
        runs.without(dataset, dataset.odometry[0, 0] + 70, np.inf)
    )
    assert wait <= seconds and error <= metres


def test_the_pose_is_found_again_after_a_cut(data):
    assert robustness.recovery(datasets.load("woods", data), 200) <= 3


def replay_bag(data, folder, bag, *options):
    command = ["replay", data / bag, "--params", write_settings(data, folder), *options]
    return main([str(part) for part in [*command, "--output", folder / "track.csv"]])


def test_the_turtlebot_of_2025_agrees_with_its_landmarks(data, tmp_path, capsys):
    assert replay_bag(data, tmp_path, BAG_2025, "--msg-path", data / "turtlebot3") == 0
    assert float(capsys.readouterr().out.split("median range residual ")[1].split()[0]) < 0.1


def test_the_turtlebot_of_2024_moves_though_its_twist_is_zero(data, tmp_path):
    (tmp_path / "none.csv").write_text("id,x,y\nnone,0,0\n")
    options = ["--msg-path", data / "turtlebot3", "-p", f"landmarks_file:={tmp_path}/none.csv"]
    assert replay_bag(data, tmp_path, BAG_2024, *options) == 0
    track = np.loadtxt(tmp_path / "track.csv", delimiter=",", skiprows=1)
    assert np.ptp(track[:, 1:3], axis=0).max() > 0.5


def test_what_the_turtlebots_files_lack_is_named(data, tmp_path, capsys):
    assert replay_bag(data, tmp_path, BAG_2025) == 1
    assert "lacks the definition of landmark_msgs/msg/LandmarkArray" in capsys.readouterr().err
    original = f"landmarks_file:={data}/turtlebot3/landmarks_2025.yaml"
    assert replay_bag(data, tmp_path, BAG_2025, "-p", original) == 1
    assert "line 3: the lists are of unequal length: id has 9, x has 8" in capsys.readouterr().err
