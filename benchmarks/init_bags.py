"""`mhe-ros init` with no hint, on public and simulated bags; then a replay with what it wrote.

    python benchmarks/init_bags.py [NAME ...]

Errors are RMSEs after a rigid fit. docs/setup.md credits the recordings' authors.
"""

from __future__ import annotations

import argparse
import contextlib
import io
import itertools
import tempfile
import time
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
import yaml
from datasets import DATA

from mhe_ros import Estimator, cli
from mhe_ros.estimator import config_from_parameters
from mhe_ros.files.maps import read_map
from mhe_ros.files.parameter_files import read_parameters
from mhe_ros.recordings.replay import open_recording, replay
from mhe_ros.recordings.tracks import errors

SIMULATED = ("warehouse", "landmarks", "paper")
PUBLIC = {
    "jarvis": ("jarvis_complex_path_fast.bag", "reflectors.csv"),
    "aruco": ("duarte.bag", "markers.csv"),
    "turtlebot3": ("rosbag2_2025_11_25-15_11_34", "landmarks_2025.yaml"),
}
_TRUTH = {"jarvis": "pose_ground_truth", "aruco": "mocap_node/Robot_1/ground_pose"}
_WITHOUT_IDS = ("warehouse", "jarvis")


def map_error(ours: Mapping, true: Mapping, by_id: bool) -> float:
    """Without ids, every two true landmarks are tried as the first and the last of ours."""
    points, targets = _complex(ours.values()), _complex(true.values())
    if by_id:
        return _after_rigid_fit(points, _complex(true[name] for name in ours))
    fits = []
    for first, last in itertools.permutations(targets, 2):
        turn = np.exp(1j * np.angle((last - first) / (points[-1] - points[0])))
        nearest = np.abs(first + turn * (points - points[0]) - targets[:, None]).argmin(axis=0)
        fits.append(_after_rigid_fit(points, targets[nearest]))
    return min(fits)


def _complex(points: Iterable) -> np.ndarray:
    return np.array([complex(*point[:2]) for point in points])


def _after_rigid_fit(points: np.ndarray, targets: np.ndarray) -> float:
    points, targets = points - points.mean(), targets - targets.mean()
    misses = points * np.exp(1j * np.angle(np.vdot(points, targets))) - targets
    return float(np.sqrt(np.mean(np.abs(misses) ** 2)))


def _command(*words: object) -> None:
    with contextlib.redirect_stdout(io.StringIO()):
        if cli.main([str(word) for word in words]):
            raise SystemExit(1)


def bag_and_map(name: str, folder: Path) -> tuple[Path, Mapping]:
    if name in SIMULATED:
        _command("simulate", folder / "drive", "-p", f"scenario:={name}")
        return folder / "drive/bag", read_map(folder / "drive/landmarks.csv")
    bag, map_file = (DATA / name / file for file in PUBLIC[name])
    if name != "turtlebot3":
        return bag, read_map(map_file)
    lists = yaml.safe_load(map_file.read_text())["landmarks"]  # It has one id too many.
    return bag, {n: (x, y) for n, x, y in zip(lists["id"], lists["x"], lists["y"], strict=False)}


def _track_error(track: np.ndarray, truth: np.ndarray) -> str:
    rows, error = errors(track, truth)
    ours = _complex(rows[:, 1:])
    return f"{_after_rigid_fit(ours, ours - _complex(error)):.3f}" if len(rows) else "no truth"


def row(name: str, folder: Path) -> str:
    (bag, true), definitions = bag_and_map(name, folder), DATA / "turtlebot3"
    began = time.process_time()
    _command("init", bag, folder / "robot", *["--msg-path", definitions] * (name == "turtlebot3"))
    took, ours = time.process_time() - began, read_map(folder / "robot/map.csv")
    config = config_from_parameters(read_parameters(folder / "robot/robot.yaml"))
    recording = open_recording(bag, config, [definitions] * (name in PUBLIC), _TRUTH.get(name))
    run = replay(recording, Estimator(ours, config))
    cells = (
        f"{name} | {recording.end - recording.start:.0f} | {took:.0f} | {len(ours)} of {len(true)}",
        f"{map_error(ours, true, name not in _WITHOUT_IDS):.3f}",
        f"{100 * len(run.track) / len(run.cycle_seconds):.0f} %",
        _track_error(run.track, recording.truth),
    )
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=[*SIMULATED, *PUBLIC])
    names = parser.parse_args().names
    print("| Bag | Drive, s | `init`, s | Landmarks | Map, m | Replay located | Replay, m |")
    print("|---" * 7 + "|")
    for name in names:
        if name in PUBLIC and not DATA.is_dir():
            print(f"Skipped {name}: the public recordings are not at {DATA}.")
            continue
        with tempfile.TemporaryDirectory() as scratch:
            print(row(name, Path(scratch)), flush=True)
