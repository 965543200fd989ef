"""Starts the simulator, the estimator and RViz. With sim:=false, the estimator on a real robot."""

import atexit
import os
import shutil
import tempfile
from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from launch import LaunchContext, LaunchDescription
from mhe_ros.ros.launching import ARGUMENTS, Program, programs


def generate_launch_description() -> LaunchDescription:
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=text, choices=choices)
        for name, (default, text, choices) in ARGUMENTS.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=_actions)])


def _actions(context: LaunchContext) -> list:
    given = {name: context.launch_configurations[name] for name in ARGUMENTS}
    shipped = Path(get_package_share_directory("mhe_ros"), "config")
    scratch = Path(tempfile.mkdtemp(prefix="mhe_ros_"))
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    return [_action(program, given["namespace"]) for program in programs(given, shipped, scratch)]


def _action(program: Program, namespace: str) -> Node | LogInfo:
    options = {**program._asdict(), "namespace": namespace, "output": "screen"}
    if program.executable == "mhe_node":
        return Node(package="mhe_ros", on_exit=Shutdown(reason="mhe_node has ended"), **options)
    if program.executable != "rviz2":
        return Node(package="mhe_ros", **options)
    if obstacle := _why_no_rviz():
        return LogInfo(msg=f"Going on without RViz: {obstacle}.")
    return Node(**options)


def _why_no_rviz() -> str:
    if not shutil.which("rviz2"):
        return "rviz2 is not installed"
    return "" if os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY") else "no display"
