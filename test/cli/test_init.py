"""`mhe-ros init` as a user runs it, down to the replay that it suggests."""

import re
import shlex

import numpy as np
import pytest
from init_bags import bag_and_map, map_error
from robot_bags import LANDMARKS, Drive, straight, worst_miss, write_bag

from mhe_ros.cli import main
from mhe_ros.files.maps import read_map

TURNED = {name: 10 + 5j + 1j * point for name, point in LANDMARKS.items()}


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments, fails=False):
        code, (out, err) = main([str(argument) for argument in arguments]), capsys.readouterr()
        assert code == fails, err
        return err if fails else out

    return run


@pytest.fixture(scope="module")
def bag(tmp_path_factory):
    drive = Drive(duration=10)
    return write_bag(tmp_path_factory.mktemp("drive") / "bag", drive.odometry(), drive.cloud())


def replayed(run, printed):
    """The summary of the suggested replay, which must have a pose nearly throughout."""
    summary = run(*shlex.split(re.search("mhe-ros (replay .*)", printed)[1]))
    poses, cycles = map(int, re.search(r"(\d+) poses in (\d+) cycles", summary).groups())
    assert poses > 0.85 * cycles and "relocalised" not in summary
    return summary


def write_map(path, landmarks):
    path.parent.mkdir(exist_ok=True)
    rows = (f"{name},{point.real},{point.imag}\n" for name, point in landmarks.items())
    path.write_text("id,x,y\n" + "".join(rows))
    return path


def test_the_way_in_of_the_manual(run, tmp_path):
    run("simulate", "drive", "-p", "scenario:=warehouse", "--duration", 20)
    printed = run("init", "drive", "my robot")
    assert "sim:=false 'params_file:=my robot/robot.yaml'" in printed
    true = np.array(list(read_map(tmp_path / "drive/landmarks.csv").values()))
    found = read_map(tmp_path / "my robot/map.csv")
    assert len(found) >= 12  # Not the vest.
    assert all(np.hypot(*(true - point).T).min() < 0.05 for point in found.values())
    assert (tmp_path / "my robot/survey.png").read_bytes().startswith(b"\x89PNG")
    assert len((tmp_path / "my robot/robot.yaml").read_text().splitlines()) < 50
    summary = replayed(run, printed)
    assert float(re.search(r"estimate +position RMSE (\S+)", summary)[1]) < 0.05
    # With too little noise in its file, it would turn down good reflectors.
    reference = run("replay", "drive/bag", "--params", "drive/params.yaml")
    ours, best = (int(re.search(r"(\d+) matched", text)[1]) for text in (summary, reference))
    assert ours > 0.98 * best


@pytest.mark.parametrize("name", ["robot.yaml", "map.csv", "survey.png"])
def test_it_overwrites_nothing_unasked(run, bag, tmp_path, name):
    (tmp_path / name).write_text("mine")
    assert f"would overwrite {name}" in run("init", bag, ".", fails=True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_drive_that_gives_no_map_leaves_the_old_files(run, tmp_path):
    drive = Drive(straight, duration=5)
    write_bag(tmp_path / "bag", drive.odometry(), drive.ranges())
    old = write_map(tmp_path / "robot/map.csv", TURNED).read_text()
    assert "Drive a loop or a figure of eight" in run("init", "bag", "robot", "--force", fails=True)
    assert [path.read_text() for path in (tmp_path / "robot").iterdir()] == [old]


def test_known_landmarks_set_the_frame_of_a_map_that_is_extended(run, bag, tmp_path):
    old = write_map(tmp_path / "robot/map.csv", {name: TURNED[name] for name in (1, 4)})
    run("init", bag, "robot", "--known", old, "--force")
    assert worst_miss(read_map(old), TURNED) < 0.05


def test_a_finished_map_is_kept_whole(run, bag, tmp_path):
    mine = write_map(tmp_path / "mine.csv", TURNED | {3: TURNED[3] + 1, "far": 99j})
    printed = run("init", bag, "robot", "--map", mine)
    assert read_map(tmp_path / "robot/map.csv") == read_map(mine)
    assert re.search(r"landmark 3 was seen (0\.9|1\.0)\d m from its place", printed)


def test_what_is_no_bag_is_explained(run, bag, tmp_path):
    assert "not found" in run("init", "nothing", "robot", fails=True)
    assert "mhe-ros survey" in run("init", tmp_path, "robot", fails=True)
    assert "not both" in run("init", bag, "robot", "--map", "a", "--known", "b", fails=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "count", "limit"), [("jarvis", 6, 0.03), ("aruco", 7, 0.15), ("turtlebot3", 5, 0.05)]
)
def test_public_bags_need_no_hint(run, data, tmp_path, name, count, limit):
    bag, true = bag_and_map(name, tmp_path)
    definitions = ["--msg-path", data / name] if name == "turtlebot3" else []
    if definitions:
        assert "give --msg-path" in run("init", bag, "robot", fails=True)
    replayed(run, run("init", bag, "robot", *definitions))
    found = read_map(tmp_path / "robot/map.csv")
    assert len(found) == count and map_error(found, true, name != "jarvis") < limit
