"""Runs the two nodes as processes, and listens to them over DDS."""

from __future__ import annotations

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import MheError
from ..messages.intake import PLANAR
from ..messages.transforms import seconds_of

_LONGEST_START = 300.0  # s; a small computer compiles slowly


def keep_to_loopback() -> None:
    """In a domain of its own, so that no real robot hears the simulator."""
    os.environ.pop("ROS_STATIC_PEERS", None)
    os.environ.pop("ROS_DISCOVERY_SERVER", None)
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ["ROS_DOMAIN_ID"] = str(30 + os.getpid() % 70)
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"


@contextmanager
def running(node: str, *arguments: str, **options: Any) -> Iterator[subprocess.Popen]:
    command = [sys.executable, "-m", "mhe_ros.ros", node, "--ros-args", *arguments]
    process = subprocess.Popen(command, **options)
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(10)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def assignments(parameters: Mapping[str, Any]) -> list[str]:
    return [part for name, value in parameters.items() for part in ("-p", f"{name}:={value}")]


def record(parameters: Path, world: Mapping[str, float], duration: float) -> dict[str, np.ndarray]:
    """Rows of t, x, y, yaw for each topic; those of `pose` go on as a track's do."""
    keep_to_loopback()
    import rclpy
    from geometry_msgs.msg import PoseWithCovarianceStamped
    from nav_msgs.msg import Odometry
    from rclpy.signals import SignalHandlerOptions

    from .conversions import pose_of

    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("demo")
    kinds = {"pose": PoseWithCovarianceStamped, "ground_truth": Odometry, "odom": Odometry}
    heard: dict[str, list] = {topic: [] for topic in kinds}
    for topic, kind in kinds.items():
        node.create_subscription(kind, topic, heard[topic].append, 200)

    def wait(done: Callable[[], Any], limit: float, *processes: subprocess.Popen) -> None:
        deadline = time.monotonic() + limit
        while not done() and time.monotonic() < deadline:
            if any(process.poll() is not None for process in processes):
                raise MheError("a node has ended; its message is above")
            rclpy.spin_once(node, timeout_sec=0.1)

    try:
        with running("mhe_node", "--params-file", str(parameters)) as estimator:
            wait(lambda: node.count_subscribers("observations"), _LONGEST_START, estimator)
            with running("simulator_node", *assignments(world)) as simulator:
                wait(lambda: heard["pose"], 30.0, estimator, simulator)
                wait(lambda: not heard["pose"], duration, estimator, simulator)
    finally:
        node.destroy_node()
        rclpy.try_shutdown()
    if not all(heard.values()):
        raise MheError(
            "the nodes did not hear each other; does DDS work on the loopback interface?"
        )

    def row(message: Any) -> tuple[float, ...]:
        pose, spread = message.pose.pose, np.reshape(message.pose.covariance, (6, 6))[PLANAR]
        stamp, place = seconds_of(message.header.stamp), pose_of(pose.position, pose.orientation)
        return stamp, *place, *spread.diagonal(), *spread[np.triu_indices(3, 1)]

    return {topic: np.array([row(message) for message in heard[topic]]) for topic in heard}
