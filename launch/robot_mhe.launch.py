"""Starts the simulator, the estimator and RViz. With sim:=false, the estimator on a real robot."""

import os
import shutil
from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from launch import LaunchContext, LaunchDescription

BOOLEAN = ["true", "false", "True", "False"]
ARGUMENTS = (
    ("scenario", "landmarks", "The simulated world", ["landmarks", "paper"]),
    ("sim", "true", "Start the simulator; false on a real robot", BOOLEAN),
    ("rviz", "true", "Start RViz, if it is installed and there is a display", BOOLEAN),
    ("params_file", "", "The estimator's parameters, on top of the scenario's if simulated", None),
    ("namespace", "", "Of all nodes and topics", None),
    ("use_sim_time", "false", "Take the time from /clock", BOOLEAN),
    ("teleop", "false", "The simulated robot follows cmd_vel instead of driving itself", BOOLEAN),
)


def generate_launch_description() -> LaunchDescription:
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=text, choices=choices)
        for name, default, text, choices in ARGUMENTS
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=_nodes)])


def _nodes(context: LaunchContext) -> list:
    given = context.launch_configurations
    on = {name: given[name].lower() == "true" for name, *_ in ARGUMENTS}
    config = Path(get_package_share_directory("mhe_ros"), "config")
    common = {"namespace": given["namespace"], "output": "screen"}
    clock = {"use_sim_time": on["use_sim_time"]}

    files = [str(config / f"{given['scenario']}.yaml")] if on["sim"] else []
    if given["params_file"]:
        files.append(os.path.expanduser(given["params_file"]))
        if not os.path.isfile(files[-1]):
            raise RuntimeError(f"params_file {files[-1]} does not exist")
    if not files:
        raise RuntimeError(f"sim:=false needs params_file; start from {config / 'robot.yaml'}")

    def node(executable: str, *parameters: object, **options: object) -> Node:
        settings = [*parameters, clock]
        return Node(
            package="mhe_ros", executable=executable, parameters=settings, **common, **options
        )

    actions = [node("mhe_node", *files, on_exit=Shutdown(reason="mhe_node has ended"))]
    if on["sim"]:
        world = {"scenario": given["scenario"], "follow_cmd_vel": on["teleop"]}
        actions.append(node("simulator_node", world))
    if on["rviz"] and (obstacle := _why_no_rviz()):
        actions.append(LogInfo(msg=f"Going on without RViz: {obstacle}."))
    elif on["rviz"]:
        view = ["-d", str(config / "robot_mhe.rviz")]
        actions.append(Node(executable="rviz2", arguments=view, parameters=[clock], **common))
    return actions


def _why_no_rviz() -> str:
    if not shutil.which("rviz2"):
        return "rviz2 is not installed"
    return "" if os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY") else "no display"
