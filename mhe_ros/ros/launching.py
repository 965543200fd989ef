"""What the launch file starts, worked out from its arguments. It needs no ROS."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from ..errors import MheError
from ..files.maps import read_landmarks
from ..files.parameter_files import parameters_for
from ..parameters.config import Config
from ..parameters.ros_names import config_from_parameters
from .scene import CENTRE_CLICKS, CENTRE_FRAME, Scene

_BOOLEAN = ["true", "false", "True", "False"]
ARGUMENTS = {  # default, description, choices
    "scenario": ("landmarks", "The simulated world", ["landmarks", "paper", "warehouse"]),
    "sim": ("true", "Start the simulator; false on a real robot", _BOOLEAN),
    "rviz": ("true", "Start RViz, if it is installed and there is a display", _BOOLEAN),
    "params_file": ("", "The estimator's parameters, on top of the scenario's if simulated", None),
    "namespace": ("", "Of all nodes and topics", None),
    "use_sim_time": ("", "Take the time from /clock; unset: as params_file says", ["", *_BOOLEAN]),
    "teleop": ("false", "The simulated robot follows cmd_vel instead of driving itself", _BOOLEAN),
    "namespaced_tf": ("false", "Remap /tf and /tf_static into the namespace, as nav2", _BOOLEAN),
    "rviz_config": ("", "Your own RViz configuration; unset: one that is fitted to the map", None),
}
_CANVAS = (900, 690)  # pixels that the panels leave of RViz's window
# Until there is a pose, RViz logs each scan that it cannot place, and buries what the node says.
_QUIET = "--ros-args", "--log-level", "warn"
_MOST_GRID_CELLS = 100


class Program(NamedTuple):
    executable: str
    parameters: list[str | dict[str, Any]]  # files and values; the later one wins
    arguments: list[str]
    remappings: list[tuple[str, str]]


def programs(given: Mapping[str, str], shipped: Path, scratch: Path) -> list[Program]:
    """`shipped` is the package's config folder, and `scratch` lasts as long as the launch."""
    on = {name: value.lower() == "true" for name, value in given.items()}
    files = _parameter_files(given, shipped, on["sim"])
    values: dict[str, Any] = {}
    with suppress(MheError):  # mhe_node says what is wrong with them.
        for file in files:
            values |= parameters_for(file, "mhe_node", given["namespace"])
    if given["use_sim_time"]:
        values["use_sim_time"] = on["use_sim_time"]
    clock = {"use_sim_time": values.get("use_sim_time") is True}
    remappings = [("/tf", "tf"), ("/tf_static", "tf_static")] if on["namespaced_tf"] else []

    started = [Program("mhe_node", [*map(str, files), clock], [], remappings)]
    if on["sim"]:
        world = {"scenario": given["scenario"], "follow_cmd_vel": on["teleop"]}
        started.append(Program("simulator_node", [world | clock], [], remappings))
    if on["rviz"]:
        namespace = given["namespace"].strip("/")
        prefix = f"{namespace}/" if namespace and not on["namespaced_tf"] else ""
        template = shipped / "robot_mhe.rviz"
        view = given["rviz_config"] or _fitted_view(template, values, prefix, scratch)
        arguments = ["-d", str(Path(view).expanduser()), *_QUIET]
        started.append(Program("rviz2", [clock], arguments, remappings))
    return started


def _parameter_files(given: Mapping[str, str], shipped: Path, simulated: bool) -> list[Path]:
    files = [shipped / f"{given['scenario']}.yaml"] if simulated else []
    if given["params_file"]:
        files.append(Path(given["params_file"]).expanduser())
        if not files[-1].is_file():
            raise MheError(f"params_file {files[-1]} does not exist")
    if not files:
        raise MheError("sim:=false needs params_file; `mhe-ros init` writes one from a bag")
    return files


def _fitted_view(template: Path, values: Mapping[str, Any], prefix: str, scratch: Path) -> Path:
    """RViz's configuration for this robot's map and scans. The node's frames have `prefix`."""
    try:
        config = config_from_parameters(values)
        scene = Scene.around(read_landmarks(config.landmarks_file).values())
    except MheError:
        return template
    settings = yaml.safe_load(template.read_text("utf-8"))
    manager = settings["Visualization Manager"]
    manager["Global Options"]["Fixed Frame"] = config.global_frame_id.lstrip("/") or "map"
    if scene.far and config.tf_broadcast:
        scene = scene.seen_from(scene.centre)
        manager["Global Options"]["Fixed Frame"] = prefix + CENTRE_FRAME
        [tool] = [tool for tool in manager["Tools"] if tool["Class"].endswith("/SetInitialPose")]
        tool["Topic"]["Value"] = CENTRE_CLICKS
    x, y, scale = scene.view(_CANVAS)
    manager["Views"]["Current"] |= {"Target Frame": "<Fixed Frame>", "X": x, "Y": y, "Scale": scale}
    displays = {display["Name"]: display for display in manager["Displays"]}
    displays["Grid"] |= _grid(scene)
    scan = displays.pop("Scan")
    manager["Displays"] = [*displays.values(), *_scans(scan, config)]
    fitted = scratch / template.name
    fitted.write_text(yaml.safe_dump(settings, sort_keys=False), "utf-8")
    return fitted


def _grid(scene: Scene) -> dict[str, Any]:
    span = 2 * max(scene.width, scene.height)
    cell = 10 ** max(math.ceil(math.log10(span / _MOST_GRID_CELLS)), 0)
    return {
        "Name": f"Grid, {cell} m",
        "Reference Frame": "<Fixed Frame>",
        "Cell Size": cell,
        "Plane Cell Count": 2 * math.ceil(span / cell / 2),
        "Offset": {"X": cell * round(scene.x / cell), "Y": cell * round(scene.y / cell), "Z": 0},
    }


def _scans(display: dict[str, Any], config: Config) -> list[dict[str, Any]]:
    return [
        display | {"Topic": display["Topic"] | {"Value": sensor.topic}}
        for sensor in config.sensors
        if sensor.type.endswith("/LaserScan")
    ]
