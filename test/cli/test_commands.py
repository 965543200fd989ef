import json
import shutil
import sqlite3

import numpy as np
import pytest

from mhe_ros.cli import demo, main
from mhe_ros.recordings.tracks import COLUMNS


@pytest.fixture(scope="module")
def drive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("drive")
    world = ["-p", "latency:=0.2", "-p", "errors.range_scale:=0.07"]
    assert main(["simulate", str(folder), "--duration", "15", *world]) == 0
    return folder


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Gives what the command printed, and checks how it ended."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, fails=False):
        code, (out, err) = main([str(argument) for argument in arguments]), capsys.readouterr()
        assert code == fails, err
        assert not fails or (out == "" and err.count("\n") == 1)
        return err if fails else out

    return run


def table(path):
    return np.loadtxt(path, delimiter=",", skiprows=1)


def figure(summary, label):
    line = next(line for line in summary.splitlines() if line.startswith(label))
    return float(line.split("RMSE ")[1].split()[0])


def test_replay_gives_a_summary_a_track_and_a_plot(run, drive, tmp_path):
    outputs = ["--output", "track.csv", "--plot", "track.png"]
    summary = run("replay", drive, "--params", drive / "params.yaml", "-p", "rate:=10", *outputs)
    assert figure(summary, "estimate") < 0.6 * figure(summary, "dead reckoning")
    assert "% long" in summary and "cycle time" in summary and "dropped" in summary
    assert (tmp_path / "track.csv").read_text().startswith(COLUMNS + "\n")
    np.testing.assert_allclose(table("track.csv")[:, 0], np.arange(151) / 10)
    assert (tmp_path / "track.png").read_bytes().startswith(b"\x89PNG")


def test_a_tum_file_holds_the_same_poses(run, drive):
    for name in ("track.csv", "track.tum"):
        run("replay", drive, "--params", drive / "params.yaml", "--output", name)
    track, tum = table("track.csv"), np.loadtxt("track.tum")
    np.testing.assert_allclose(tum[:, :3], track[:, :3])
    np.testing.assert_allclose(2 * np.arctan2(tum[:, 6], tum[:, 7]), track[:, 3], atol=1e-8)


def test_a_row_uses_only_what_had_arrived(run, drive, tmp_path):
    early = shutil.copytree(drive, tmp_path / "early")
    header, *rows = (drive / "observations.csv").read_text().splitlines()
    kept = [row for row in rows if float(row.split(",")[-1]) <= 8.0]
    (early / "observations.csv").write_text("\n".join([header, *kept]))
    for folder in (drive, early):
        run("replay", folder, "--params", drive / "params.yaml", "--output", f"{folder.name}.csv")
    whole, cut = table(f"{drive.name}.csv"), table("early.csv")
    np.testing.assert_array_equal(whole[:162], cut[:162])
    assert (whole[162] != cut[162]).any()


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
def test_a_bag_gives_the_track_of_the_csv_files(run, tmp_path, storage):
    run("simulate", "drive", "--duration", 8, "--storage", storage, "-p", "latency:=0.1")
    file = next(path for path in tmp_path.glob("drive/bag/*") if path.suffix != ".yaml")
    for index, log in enumerate(["drive", "drive/bag", file]):
        options = ["--params", "drive/params.yaml", "-p", "rate:=10", "-p", "calibrate:=false"]
        assert figure(run("replay", log, *options, "--output", f"{index}.csv"), "estimate") < 0.06
    np.testing.assert_allclose(table("1.csv")[:80, 1:4], table("0.csv")[:80, 1:4], atol=1e-3)
    np.testing.assert_array_equal(table("1.csv"), table("2.csv"))


def test_a_bag_can_be_replayed_by_its_commands(run, drive):
    options = ["--params", drive / "params.yaml", "-p", "motion.source:=cmd_vel"]
    assert figure(run("replay", drive / "bag", *options), "estimate") < 0.06


@pytest.mark.parametrize("log", ["", "bag"])
def test_smooth_is_better_than_replay(run, drive, log):
    summary = run("smooth", drive / log, "--params", drive / "params.yaml", "--output", "best.csv")
    assert figure(summary, "estimate") < 0.8 * figure(summary, "causal estimate")
    assert "converged" in summary and table("best.csv").shape == (301, 10)


def test_a_saved_calibration_is_a_better_start(run, drive):
    command = ["replay", drive, "--params", drive / "params.yaml"]
    learning = run(*command, "--save-calibration", "saved.yaml")
    fixed = [*command, "-p", "calibrate:=false"]
    for start in (command, fixed):
        found = figure(run(*start, "--params", "saved.yaml"), "estimate")
        assert found < figure(learning, "estimate") < 0.5 * figure(run(*fixed), "estimate")


@pytest.mark.parametrize(
    ("log", "options", "message"),
    [
        ("nowhere", [], "nowhere: not found"),
        ("", ["-p", "horizn:=5"], "did you mean horizon?"),
        ("", ["-p", "rate=5"], "expected name:=value"),
        ("", ["--params", "absent.yaml"], "absent.yaml: No such file"),
        ("", ["--plot", "track.xyz"], "a plot is written as"),
        ("", ["--save-calibration", "."], "cannot be written"),
        ("", ["-p", "landmarks_file:=map.csv"], "map.csv: No such file"),
        ("bag", ["-p", "sensor.topic:=tags"], "/observations (sensor_msgs/msg/PointCloud2)"),
    ],
)
def test_a_mistake_gives_one_line_and_no_output(run, drive, tmp_path, log, options, message):
    command = ["replay", drive / log, "--params", drive / "params.yaml", "--output", "track.csv"]
    assert message in run(*command, *options, fails=True)
    assert not any(tmp_path.iterdir())


def test_an_input_is_never_overwritten(run, drive):
    assert "would be overwritten" in run(
        "replay", drive, "--output", drive / "truth.csv", fails=True
    )
    assert "not empty" in run("simulate", drive, fails=True)


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
def test_no_damage_to_a_bag_gives_a_traceback(run, tmp_path, storage):
    run("simulate", "drive", "--duration", 1, "--storage", storage)
    file = next(path for path in tmp_path.glob("drive/bag/*") if path.suffix != ".yaml")
    whole, random, codes = file.read_bytes(), np.random.default_rng(0), set()
    for trial in range(30):
        damaged = np.frombuffer(whole, np.uint8).copy()
        damaged[random.integers(len(whole), size=30)] = random.integers(256, size=30)
        file.write_bytes(damaged[: len(whole) // 2 if trial == 0 else None].tobytes())
        codes.add(main(["replay", "drive/bag", "--params", "drive/params.yaml"]))
    assert codes == {0, 1}


def test_one_damaged_message_does_not_cost_the_bag(run):
    run("simulate", "drive", "--duration", 3, "--storage", "sqlite3")
    with sqlite3.connect("drive/bag/bag.db3") as database:
        database.execute("UPDATE messages SET data = substr(data, 1, 20) WHERE id = 1")
    database.close()
    assert "unreadable message: 1" in run("replay", "drive/bag", "--params", "drive/params.yaml")


def test_without_ros_the_demo_runs_in_one_process_and_says_so(run, monkeypatch, tmp_path):
    monkeypatch.setattr(demo, "find_spec", lambda _: None)
    summary = run("demo")
    assert "in one process" in summary and (tmp_path / "out/demo.png").exists()
    assert 5 * figure(summary, "estimate") < figure(summary, "dead reckoning")


@pytest.mark.slow
def test_paper_gives_only_json_and_its_figures(run, tmp_path):
    results = json.loads(run("paper", "--json", "--output", "paper"))
    assert set(results["iterations_to_1e-8"]) == {"dsqp", "gn_aladin", "sa_aladin"}
    assert max(results["iterations_to_1e-8"].values()) <= 15
    assert not any(printed["iterations_to_1e-8"] for printed in results["as_printed"].values())
    written = {path.name for path in (tmp_path / "paper").iterdir()}
    assert written == {"trajectory.png", "convergence.png", "times.md"}
