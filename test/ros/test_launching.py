"""What the launch file starts. The wheels have no `launch`, so the file itself holds no logic."""

from pathlib import Path

import pytest
import yaml

from mhe_ros import MheError
from mhe_ros.ros.launching import ARGUMENTS, programs
from mhe_ros.sim import Simulator, SimulatorConfig

CONFIG = Path(__file__).parents[2] / "config"
CANVAS = 924, 708  # pixels, as seen in RViz 2 with our panels


@pytest.fixture
def launch(tmp_path):
    def started(parameters=None, **given):
        if parameters:
            given["params_file"] = str(tmp_path / "robot.yaml")
            Path(given["params_file"]).write_text(parameters)
        defaults = {name: default for name, (default, *_) in ARGUMENTS.items()}
        return {p.executable: p for p in programs(defaults | given, CONFIG, tmp_path)}

    return started


def view_of(started):
    return yaml.safe_load(Path(started["rviz2"].arguments[1]).read_text())["Visualization Manager"]


def assert_in_sight(manager, places):
    """All of them, and they fill a good part of the window."""
    view = manager["Views"]["Current"]
    shares = [
        abs(value - view[axis]) * view["Scale"] / (pixels / 2)
        for place in places
        for value, axis, pixels in zip(place, "XY", CANVAS, strict=False)
    ]
    assert view["Target Frame"] == "<Fixed Frame>" and 0.6 < max(shares) < 1


@pytest.mark.parametrize(
    ("in_file", "argument", "expected"),
    [("true", "", True), ("true", "false", False), ("false", "True", True), ("false", "", False)],
)
def test_only_a_given_use_sim_time_overrides_the_file(launch, in_file, argument, expected):
    section = f"mhe_node: {{ros__parameters: {{use_sim_time: {in_file}}}}}"
    started = launch(section, use_sim_time=argument, namespace="robot1")
    assert [p.parameters[-1]["use_sim_time"] for p in started.values()] == [expected] * 3


@pytest.mark.parametrize("scenario", ARGUMENTS["scenario"][2])
def test_rviz_opens_on_the_whole_scenario(launch, scenario):
    simulator = Simulator(SimulatorConfig(scenario=scenario, observation_rate=0.1))
    way = [tick.truth for tick in simulator.run(12)]
    manager = view_of(launch(scenario=scenario))
    assert_in_sight(manager, [*simulator.landmarks.values(), *way])
    scans = [d["Topic"]["Value"] for d in manager["Displays"] if d["Name"] == "Scan"]
    assert scans == ["scan"] * simulator.has_laser


@pytest.mark.parametrize(("x", "y", "size"), [(20, 20, 5), (-3000, 800, 400)])
def test_rviz_opens_on_a_map_wherever_it_is(launch, tmp_path, x, y, size):
    corners = [(x, y), (x + size, y), (x, y + size / 2)]
    (tmp_path / "map.csv").write_text("x,y\n" + "".join(f"{a},{b}\n" for a, b in corners))
    started = launch("landmarks_file: map.csv\nglobal_frame_id: world", sim="false")
    manager = view_of(started)
    assert_in_sight(manager, corners)
    assert manager["Global Options"]["Fixed Frame"] == "world" and "simulator_node" not in started
    grid = manager["Displays"][0]
    assert abs(grid["Offset"]["X"] - x) < grid["Cell Size"] * grid["Plane Cell Count"] / 2


def test_a_bad_file_is_left_for_the_node_to_explain(launch):
    for text in ("horizn: 3", "rate: [", "landmarks_file: absent.csv"):
        assert launch(text, sim="false")["rviz2"].arguments[1] == str(CONFIG / "robot_mhe.rviz")
    with pytest.raises(MheError, match="needs params_file"):
        launch(sim="false")


def test_tf_is_remapped_for_all_or_none(launch):
    assert not any(p.remappings for p in launch(namespace="a").values())
    started = launch(namespace="a", namespaced_tf="true").values()
    assert all(dict(p.remappings) == {"/tf": "tf", "/tf_static": "tf_static"} for p in started)


@pytest.mark.parametrize(
    ("given", "frame"),
    [
        ({}, "map_centre"),
        ({"namespace": "/a"}, "a/map_centre"),
        ({"namespace": "a", "namespaced_tf": "true"}, "map_centre"),
    ],
)
def test_a_map_in_utm_is_seen_from_its_centre(launch, tmp_path, given, frame):
    (tmp_path / "map.csv").write_text("x,y\n448240,5411945\n448260,5411955")
    manager = view_of(launch("landmarks_file: map.csv", sim="false", **given))
    assert manager["Global Options"]["Fixed Frame"] == frame
    assert manager["Tools"][-1]["Topic"]["Value"] == "map_centre/initialpose"
    assert_in_sight(manager, [(-10, -5), (10, 5)])
    without_tf = view_of(launch("landmarks_file: map.csv\ntf_broadcast: false", sim="false"))
    assert without_tf["Global Options"]["Fixed Frame"] == "map"
