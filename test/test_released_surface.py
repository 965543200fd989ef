"""A program written against any release still runs. test/ros checks the nodes' names."""

import sys
from functools import cache
from importlib import import_module
from pathlib import Path

import pytest
import yaml
from released_surface import surface

from mhe_ros.moved import MOVED
from mhe_ros.ros.launching import ARGUMENTS

ROOT = Path(__file__).parents[1]
SURFACES = sorted(ROOT.glob("test/released/*/surface.yaml"))
today = cache(surface)


@pytest.fixture(params=SURFACES, ids=lambda path: path.parent.name)
def released(request):
    return yaml.safe_load(request.param.read_text("utf-8"))


def split(arguments):
    """Those that may be given by position, and those that must be named."""
    star = arguments.index("*") if "*" in arguments else len(arguments)
    return arguments[:star], arguments[star + 1 :]


def takes_every_old_call(old, new):
    (positional, named), (leading, _) = split(old), split(new)
    added = set(new) - set(old)
    return (
        leading[: len(positional)] == positional
        and set(named) <= set(new)
        and all("=" in argument or "*" in argument for argument in added)
    )


@pytest.mark.parametrize(
    ("new", "verdict"),
    [
        ("a b=1 * c=2", True),
        ("a b=1 d=3 * e=4 c=2", True),
        ("a d=3 b=1 * c=2", False),
        ("a b=0 * c=2", False),
        ("a * b=1 c=2", False),
        ("a b=1", False),
        ("a b=1 * c=2 d", False),
    ],
)
def test_what_counts_as_a_break(new, verdict):
    assert takes_every_old_call(["a", "b=1", "*", "c=2"], new.split()) == verdict


def test_every_name_imports_from_its_package_and_from_the_file_that_defined_it(released):
    for package, names in released["exports"].items():
        assert set(names) <= set(today()["exports"][package])
        for name in names:
            home = import_module(released["homes"][name])
            assert getattr(home, name) is getattr(import_module(package), name)


@pytest.mark.parametrize("old", MOVED)
def test_a_moved_module_is_the_same_under_its_old_name(old):
    package, _, name = old.rpartition(".")
    scope = {}
    exec(f"from mhe_ros.{package} import {name} as found", scope)
    assert scope["found"] is sys.modules[f"mhe_ros.{MOVED[old]}"]
    assert scope["found"].__spec__.name == f"mhe_ros.{MOVED[old]}"


def test_calls_keep_their_arguments_order_and_defaults(released):
    for name, old in released["things"].items():
        for call, arguments in old.get("calls", {}).items():
            new = today()["things"][name]["calls"][call]
            assert takes_every_old_call(arguments, new), (name, call, arguments, new)


def test_types_keep_their_bases_attributes_and_fields(released):
    assert "Estimator" in released["things"]["Smoother"]["bases"]
    for name, old in released["things"].items():
        new, fields = today()["things"][name], old.get("fields", [])
        for key in ("bases", "attributes"):
            assert set(old.get(key, ())) <= set(new.get(key, ())), (name, key)
        assert new.get("fields", [])[: len(fields)] == fields, name
        assert new.get("unpacks to") == old.get("unpacks to"), name
        assert old.get("values", {}).items() <= new.get("values", {}).items(), name


def test_commands_keep_their_flags_defaults_and_choices(released):
    for command, options in released["commands"].items():
        new = today()["commands"][command]
        assert new["positional"] == options["positional"], command
        for flag, about in options.items():
            assert set(about) <= set(new[flag]), (command, flag)


def test_the_nodes_keep_their_parameters_and_defaults(released):
    for node, parameters in released["parameters"].items():
        assert {name: today()["parameters"][node].get(name) for name in parameters} == parameters


def test_the_launch_file_keeps_its_arguments():
    booleans = ["true", "false", "True", "False"]
    for name, default, choices in (
        ("scenario", "landmarks", ["landmarks", "paper"]),
        ("sim", "true", booleans),
        ("rviz", "true", booleans),
        ("teleop", "false", booleans),
        ("use_sim_time", "", booleans),  # false, unless the parameter file says otherwise
        ("params_file", "", []),
        ("namespace", "", []),
    ):
        now, _, allowed = ARGUMENTS[name]
        assert now == default and set(choices) <= set(allowed or ()), name
        assert choices or allowed is None, name


def test_the_shipped_files_keep_their_names():
    presets = ("aruco_opencv", "landmark_msgs", "mrpt", "vision_msgs")
    names = ["landmarks.yaml", "paper.yaml", "robot.yaml", "robot_mhe.rviz"]
    names += ["maps/landmarks.csv", "maps/paper.csv", "../launch/robot_mhe.launch.py"]
    for name in names + [f"sensors/{preset}.yaml" for preset in presets]:
        assert (ROOT / "config" / name).is_file(), name
