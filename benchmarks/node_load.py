"""What mhe_node costs as a process: its start, its share of a core, its memory and its cycle.

python benchmarks/node_load.py [--minutes 10]
"""

from __future__ import annotations

import argparse
import multiprocessing
import os
import subprocess
import tempfile
import time
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from statistics import median
from typing import Any

import psutil

from mhe_ros.ros.demo import assignments, keep_to_loopback, running

ESTIMATOR = ("mhe_node", "--params-file", str(Path(__file__).parents[1] / "config/landmarks.yaml"))
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


def seconds_to_start(cache: str) -> float:
    began, environment = time.perf_counter(), {**os.environ, "MHE_ROS_CACHE": cache}
    with running(*ESTIMATOR, env=environment, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "Ready" in line)
        return time.perf_counter() - began


class Listener:
    """Takes the poses, as a robot's other nodes would, and keeps the last diagnostics."""

    def __init__(self) -> None:
        import rclpy
        from diagnostic_msgs.msg import DiagnosticArray
        from geometry_msgs.msg import PoseWithCovarianceStamped

        rclpy.init(args=[])
        self._node, self._spin = rclpy.create_node("listener"), rclpy.spin_once
        self._node.create_subscription(PoseWithCovarianceStamped, "pose", lambda _: None, 10)
        self._node.create_subscription(DiagnosticArray, "/diagnostics", self._note, 10)
        self.values: dict[str, str] = {}

    def until(self, condition: Callable[[], Any]) -> None:
        while not condition():
            self._spin(self._node, timeout_sec=0.1)

    def report_after(self, seconds: float) -> dict[str, str]:
        end = time.time() + seconds
        self.until(lambda: float(self.values.get("time", 0)) > end)
        return self.values

    def _note(self, array: Any) -> None:
        self.values = {entry.key: entry.value for entry in array.status[0].values}
        self.values["time"] = str(array.header.stamp.sec + 1e-9 * array.header.stamp.nanosec)


def bare_node() -> None:
    """The peer: rclpy alone, which takes the same messages and publishes an empty pose."""
    import rclpy
    from geometry_msgs.msg import PoseWithCovarianceStamped
    from nav_msgs.msg import Odometry
    from sensor_msgs.msg import PointCloud2

    rclpy.init(args=[])
    node, pose = rclpy.create_node("bare"), PoseWithCovarianceStamped()
    for kind, topic in ((Odometry, "odom"), (PointCloud2, "observations")):
        node.create_subscription(kind, topic, lambda _: None, 1000)
    publisher = node.create_publisher(PoseWithCovarianceStamped, "bare_pose", 10)
    node.create_timer(0.05, lambda: publisher.publish(pose))
    rclpy.spin(node)


def share_of_bare_node(listener: Listener) -> float:
    peer = multiprocessing.get_context("spawn").Process(target=bare_node, daemon=True)
    peer.start()
    listener.report_after(4)
    process = psutil.Process(peer.pid)
    process.cpu_percent()
    listener.report_after(15)
    share = process.cpu_percent()
    peer.kill()
    return share


def load(listener: Listener, factor: int, seconds: float) -> None:
    rates = {"odometry_rate": 50 * factor, "observation_rate": 10 * factor}
    with (
        running(*ESTIMATOR, **QUIET) as node,
        running("simulator_node", *assignments(rates), **QUIET),
    ):
        listener.report_after(0)
        listener.values = {}
        process, reports, megabytes = psutil.Process(node.pid), [listener.report_after(15)], []
        process.cpu_percent()
        for _ in range(10):
            reports.append(listener.report_after(seconds / 10 - 0.5))
            megabytes.append(process.memory_info().rss / 1e6)
        share, bare = process.cpu_percent(), share_of_bare_node(listener)

    def rate(key: str) -> float:
        first, last = reports[0], reports[-1]
        return (int(last[key]) - int(first[key])) / (float(last["time"]) - float(first["time"]))

    slow = [float(report["cycle time, 99th percentile (ms)"]) for report in reports[1:]]
    print(
        f"{50 * factor} Hz odometry and {10 * factor} Hz observations, for {seconds:.0f} s:\n"
        f"  {share:.1f} % of a core, {share / bare:.2f} times the {bare:.1f} % of a bare node\n"
        f"  99th percentile of the cycle: {median(slow):.2f} ms; at its worst {max(slow):.2f}\n"
        f"  reading the messages before it: {reports[-1]['read time (ms)']} ms on average\n"
        f"  MB over time: {' '.join(f'{size:.1f}' for size in megabytes)}\n"
        f"  each second: {rate('cycles'):.1f} cycles, {rate('motion messages'):.1f} odometry and "
        f"{rate('observation messages'):.1f} observation messages\n"
        f"  {reports[-1]['overruns']} overruns",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=10.0)
    seconds = 60 * parser.parse_args().minutes
    if not find_spec("rclpy"):
        print("Skipped: this platform has no ROS 2.")
        return
    keep_to_loopback()
    with tempfile.TemporaryDirectory() as cache:
        first, later = seconds_to_start(cache), seconds_to_start(cache)
    print(f"The first start takes {first:.1f} s, later ones {later:.1f} s.", flush=True)
    listener = Listener()
    load(listener, 1, seconds)
    load(listener, 10, min(seconds, 60))


if __name__ == "__main__":
    main()
