"""One rule ranks parameters, in the node and in `replay`: the later one wins."""

from pathlib import Path

import pytest

from mhe_ros import MheError
from mhe_ros.logs import read_parameters
from mhe_ros.ros.arguments import with_one_parameter_file

SECTIONS = """
/**: {ros__parameters: {rate: 1, horizon: 1}}
mhe_node: {ros__parameters: {rate: 2, horizon: 2, stage_period: 2}}
/left/mhe_node: {ros__parameters: {sub_windows: 1}}
spare: {ros__parameters: {horizon: 9}}
"""


@pytest.fixture
def gather(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("robot.yaml").write_text(SECTIONS)
    Path("later.yaml").write_text("/**: {ros__parameters: {rate: 3}}")

    def gathered(line):
        argv = with_one_parameter_file(
            ["node", "--ros-args", *line.split()], "mhe_node", Path("all")
        )
        assert "-p" not in argv and argv.count("--params-file") == 1
        return read_parameters(argv[-1])

    return gathered


@pytest.mark.parametrize(
    ("rest", "changed"),
    [
        ("", {}),
        ("--params-file later.yaml -p horizon:=4", {"rate": 3, "horizon": 4}),
        ("-p rate:=4 --params-file later.yaml", {"rate": 3}),
        ("--param mhe_node:rate:=5 -p other:horizon:=6", {"rate": 5}),
        ("-r __ns:=/left", {"sub_windows": 1}),
        ("-r other:__ns:=/left -r __ns:=/right", {}),
        ("-p initial_pose:=[0,0.5,1]", {"initial_pose": [0.0, 0.5, 1.0]}),
    ],
)
def test_the_later_value_wins_whatever_its_section(gather, rest, changed):
    expected = {"rate": 2, "horizon": 2, "stage_period": 2} | changed
    assert gather(f"--params-file robot.yaml {rest}") == expected


def test_a_renamed_node_takes_its_own_section(gather):
    assert gather("--params-file robot.yaml -r __node:=spare") == {"rate": 1, "horizon": 9}


def test_what_ros_cannot_hold_is_named(gather):
    with pytest.raises(MheError, match="initial_pose must be a number, a name, or a list"):
        gather("-p initial_pose:=[1,north,2]")
