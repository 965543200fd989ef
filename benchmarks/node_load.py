"""What mhe_node costs as a process: its share of a core, its memory, its cycle and its start.

python benchmarks/node_load.py [--seconds 20] [--cold]
"""

from __future__ import annotations

import argparse
import multiprocessing
import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from mhe_ros.logs import read_landmarks
from mhe_ros.messages.transforms import seconds_of
from mhe_ros.ros.demo import assignments, keep_to_loopback, running

CONFIG = Path(__file__).parents[1] / "config"
LOADS = {  # scenario, and the rates of odometry and observations
    "Ids, 50 and 10 Hz": ("landmarks", 50, 10),
    "Scans, 50 and 10 Hz": ("warehouse", 50, 10),
    "Ids, 500 and 100 Hz": ("landmarks", 500, 100),
}
LARGE_MAP, SPACING = 10_000, 5.0  # landmarks, m
WARM_UP, PATIENCE = 4.0, 120.0  # s


@contextmanager
def estimator(scenario: str, cache: str = "", **parameters: Any) -> Iterator[psutil.Process]:
    """Once it is ready."""
    arguments = ["--params-file", str(CONFIG / f"{scenario}.yaml"), *assignments(parameters)]
    environment = {**os.environ, "MHE_ROS_CACHE": cache} if cache else None
    options = {"env": environment, "stderr": subprocess.PIPE, "text": True}
    with running("mhe_node", *arguments, **options) as process:
        next(line for line in process.stderr if "Ready" in line)
        yield psutil.Process(process.pid)


def simulator(scenario: str, **parameters: Any) -> Any:
    arguments = assignments({"scenario": scenario, **parameters})
    return running("simulator_node", *arguments, stderr=subprocess.DEVNULL)


class Listener:
    """Takes the poses, as a robot's other nodes would, and keeps the last diagnostics."""

    def __init__(self) -> None:
        import rclpy
        from diagnostic_msgs.msg import DiagnosticArray
        from geometry_msgs.msg import PoseWithCovarianceStamped

        rclpy.init(args=[])
        self._node, self._spin = rclpy.create_node("listener"), rclpy.spin_once
        self.poses: list[Any] = []
        self.values: dict[str, str] = {}
        self._node.create_subscription(PoseWithCovarianceStamped, "pose", self.poses.append, 100)
        self._node.create_subscription(DiagnosticArray, "/diagnostics", self._note, 10)

    def watch_markers(self) -> None:
        from visualization_msgs.msg import MarkerArray

        self._node.create_subscription(MarkerArray, "markers", lambda _: None, 5, raw=True)

    def until(self, condition: Callable[[], Any], limit: float = PATIENCE) -> None:
        deadline = time.monotonic() + limit
        while not condition():
            if time.monotonic() > deadline:
                raise TimeoutError(f"The node's last diagnostics: {self.values}")
            self._spin(self._node, timeout_sec=0.1)

    def report_after(self, seconds: float) -> dict[str, str]:
        end = time.time() + seconds
        self.until(lambda: float(self.values.get("time", 0)) > end, seconds + PATIENCE)
        return self.values

    def _note(self, array: Any) -> None:
        self.values = {entry.key: entry.value for entry in array.status[0].values}
        self.values["time"] = str(seconds_of(array.header.stamp))


def bare_node() -> None:
    """The peer: rclpy alone, which takes the same messages and publishes an empty pose."""
    import rclpy
    from geometry_msgs.msg import PoseWithCovarianceStamped
    from nav_msgs.msg import Odometry
    from sensor_msgs.msg import LaserScan, PointCloud2

    rclpy.init(args=[])
    node, pose = rclpy.create_node("bare"), PoseWithCovarianceStamped()
    for kind, topic in ((Odometry, "odom"), (PointCloud2, "observations"), (LaserScan, "scan")):
        node.create_subscription(kind, topic, lambda _: None, 1000)
    publisher = node.create_publisher(PoseWithCovarianceStamped, "bare_pose", 10)
    node.create_timer(0.05, lambda: publisher.publish(pose))
    rclpy.spin(node)


@contextmanager
def peer() -> Iterator[psutil.Process]:
    process = multiprocessing.get_context("spawn").Process(target=bare_node, daemon=True)
    process.start()
    yield psutil.Process(process.pid)
    process.kill()


def load(listener: Listener, seconds: float, scenario: str, *rates: int) -> dict[str, str]:
    world = simulator(scenario, odometry_rate=rates[0], observation_rate=rates[1])
    with peer() as bare, estimator(scenario) as node, world:
        listener.poses.clear()
        listener.until(lambda: listener.poses)
        first, begun = listener.report_after(WARM_UP), node.memory_info().rss
        for process in (node, bare):
            process.cpu_percent()
        last, ended = listener.report_after(seconds), node.memory_info().rss
        shares = node.cpu_percent(), bare.cpu_percent()

    def gained(key: str) -> float:
        return float(last[key]) - float(first[key])

    taken = (gained(f"{kind} messages") / gained("time") for kind in ("motion", "observation"))
    return {
        "Share of a core": f"{shares[0]:.1f} %",
        "That of the bare node": f"{shares[1]:.1f} %",
        "Memory, first and last": f"{begun / 1e6:.0f}, {ended / 1e6:.0f} MB",
        "Cycle, 99th percentile": f"{float(last['cycle time, 99th percentile (ms)']):.1f} ms",
        "Reading the messages, on average": f"{float(last['read time (ms)']):.2f} ms",
        "Messages taken in a second": " and ".join(f"{rate:.0f}" for rate in taken),
        "Cycles overrun": f"{gained('overruns'):.0f}",
    }


def search(listener: Listener, folder: Path) -> str:
    """The warehouse in a field of reflectors. From a wrong start, poses go on while it searches."""
    hall = np.array(list(read_landmarks(CONFIG / "maps/warehouse.csv").values()))
    half = SPACING * LARGE_MAP**0.5 / 2
    field = np.random.default_rng(0).uniform(-half, half, (2 * LARGE_MAP, 2))
    places = np.vstack([hall, field[np.hypot(*field.T) > 15]])[:LARGE_MAP]
    np.savetxt(folder / "map.csv", places, "%.3f", ",", header="x,y", comments="")
    lost = {"landmarks_file": folder / "map.csv", "initial_pose": [100.0, 100.0, 0.0]}
    listener.watch_markers()
    with estimator("warehouse", **lost), simulator("warehouse"):
        poses = listener.poses
        listener.report_after(0)
        del poses[:]
        listener.until(lambda: poses and abs(poses[-1].pose.pose.position.x) < 7)
        found = seconds_of(poses[-1].header.stamp) - seconds_of(poses[0].header.stamp)
        listener.report_after(2)
    gap = np.diff([seconds_of(pose.header.stamp) for pose in poses]).max()
    return (
        f"Lost among {LARGE_MAP:,} reflectors, with the markers watched, it finds the robot in "
        f"{found:.1f} s. The longest gap between two poses is {gap:.2f} s."
    )


def seconds_to_start(scenario: str, cache: str = "") -> float:
    began = time.perf_counter()
    with estimator(scenario, cache):
        return time.perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=20.0, help="of each load")
    parser.add_argument("--cold", action="store_true", help="also time the very first start")
    arguments = parser.parse_args()
    if not find_spec("rclpy"):
        print("Skipped: this platform has no ROS 2.")
        return
    keep_to_loopback()
    seconds_to_start("warehouse")  # Fills the cache.
    listener = Listener()
    columns = [load(listener, arguments.seconds, *case) for case in LOADS.values()]
    print(f"| TF is {'on' if find_spec('tf2_msgs') else 'off'} | {' | '.join(LOADS)} |")
    print("|---" * (len(LOADS) + 1) + "|")
    for row in columns[0]:
        print(f"| {row} | {' | '.join(column[row] for column in columns)} |", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        print(f"\n{search(listener, Path(folder))}")
        print(f"A start takes {seconds_to_start('warehouse'):.1f} s.", flush=True)
        if arguments.cold:
            ids, scans = (seconds_to_start(name, folder) for name in ("landmarks", "warehouse"))
            print(f"The very first takes {ids:.0f} s, and the first with scans {scans:.0f} s more.")


if __name__ == "__main__":
    main()
