"""The public recordings whose landmarks have no ids, by way of our own detector.

    python benchmarks/scan_datasets.py DATA OUTPUT

docs/accuracy.md credits their authors. Every id is NaN, and noise levels are round figures. Only
jarvis says when each beam was taken; its detections carry those times.
"""

from __future__ import annotations

import argparse
import math
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import scipy.io
from datasets import DATA, Dataset, _noise, write

from mhe_ros.geometry import between, compose
from mhe_ros.messages.scans import ScanDetector
from mhe_ros.messages.transforms import yaw_of
from mhe_ros.parameters.sensor import Scan
from mhe_ros.recordings.tracks import errors

JARVIS_BAG = "jarvis/jarvis_complex_path_fast.bag"
JARVIS_SCANS = "/driver_laser_navigation/laser_scan"
SETTINGS = {
    "jarvis": Scan(radius=0.045),
    "carpark": Scan(),
    "lego": Scan(find="poles", radius=0.055),
    "unsw": Scan(),
}
_TRUTH_OF_THE_SENSOR = ("carpark", "lego", "victoria_park")
_CAR_LASER = [3.78, 0.5, 0.0]
_SICK_LMS = (-math.pi / 2, math.radians(0.5), 80.0)  # first angle, step, furthest range

Scans = Iterator[tuple[float, Any]]  # each stamp and its LaserScan


def scans(name: str, data: Path = DATA) -> Scans:
    """The raw scans of a set in SETTINGS."""
    if name == "jarvis":
        return ((_stamp(scan), scan) for scan in jarvis_messages(data, JARVIS_SCANS))
    if name == "carpark":
        mat = _mat(data / "carpark/data_set.mat")
        times = mat["TimeLaser"] - mat["Time_VS"][0]
        return _as_messages(times, mat["Laser"], mat["Intensity"] >> 13, *_SICK_LMS)
    if name == "unsw":
        laser = _mat(data / "unsw/Laser__2C.mat")["dataL"]
        words = laser["Scans"].T
        return _as_messages(1e-4 * laser["times"], 0.01 * (words & 0x1FFF), words >> 13, *_SICK_LMS)
    rows, step = _lego_table(data, "robot4_scan") / 1e3, math.tau / 1024
    return _as_messages(rows[:, 0], rows[:, 2:], rows[:, :0], -330 * step, step, 5.0)


def _as_messages(
    times: Iterable, ranges: Iterable, intensities: Iterable, first: float, step: float, far: float
) -> Scans:
    layout = {"angle_min": first, "angle_increment": step, "range_min": 0.02, "range_max": far}
    for t, row, bright in zip(times, ranges, intensities, strict=True):
        yield t, SimpleNamespace(ranges=row, intensities=bright, time_increment=0.0, **layout)


def _detections(name: str, data: Path) -> np.ndarray:
    detect, rows = ScanDetector(SETTINGS[name]), []
    for t, scan in scans(name, data):
        ranges, bearings, offsets = detect(scan)
        rows.append(np.column_stack([t + offsets, np.full(len(ranges), np.nan), ranges, bearings]))
    table = np.concatenate(rows)
    return table[np.argsort(table[:, 0], kind="stable")]


def jarvis(data: Path) -> Dataset:
    """The truth is the scanner's own solution. `mhe-ros replay` reads this bag as it is."""
    moves = (move for tf in jarvis_messages(data, "/tf") for move in tf.transforms)
    poses = [
        (_stamp(move), _planar(move.transform.translation, move.transform.rotation))
        for move in moves
        if move.child_frame_id == "base_footprint"
    ]
    odometry = []
    for (t, pose), (later, next_pose) in zip(poses, poses[1:], strict=False):
        forward, _, turn = between(pose, next_pose)
        odometry.append((t, forward / (later - t), math.remainder(turn, math.tau) / (later - t)))
    solutions = jarvis_messages(data, "/pose_ground_truth")
    truth = np.array(
        [(_stamp(s), *_planar(s.pose.position, s.pose.orientation)) for s in solutions]
    )
    noise = _noise(0.02, 0.01, 0.02, range_sigma=0.02, bearing_sigma=0.005, pose=[0.194, 0.0, 0.0])
    return Dataset(
        np.array(odometry),
        _detections("jarvis", data),
        _numbered(np.loadtxt(data / "jarvis/reflectors.csv", delimiter=",", skiprows=1)),
        truth,
        noise | {"initial_pose": truth[0, 1:].tolist()},
    )


def carpark(data: Path) -> Dataset:
    mat = _mat(data / "carpark/data_set.mat")
    t0 = mat["Time_VS"][0]
    truth = _without_heading(mat["TimeGPS"] - t0, mat["GPSLon"], mat["GPSLat"])
    noise = _noise(0.1, 0.05, 0.02, range_sigma=0.05, bearing_sigma=0.01, pose=_CAR_LASER)
    return Dataset(
        _car_odometry(mat["Time_VS"] - t0, mat["Velocity"], mat["Steering"]),
        _detections("carpark", data),
        _numbered(_mat(data / "carpark/beac_juan3.mat")["estbeac"]),
        truth,
        noise | _start((*truth[0, 1:3], math.radians(-126)), _CAR_LASER),
    )


def lego(data: Path) -> Dataset:
    motors, mount = _lego_table(data, "robot4_motors"), [0.03, 0.0, math.radians(-4)]
    motors = motors[np.append(np.diff(motors[:, 0]) > 0, True)]  # Some rows repeat a stamp.
    t = motors[:, 0] / 1e3
    left, right = 0.349e-3 * np.diff(motors[:, [1, 5]], axis=0).T / np.diff(t)
    cylinders = np.unique(_lego_table(data, "robot_arena_landmarks", 2), axis=0)
    noise = _noise(0.01, 0.005, 0.05, range_sigma=0.03, bearing_sigma=0.05, pose=mount)
    return Dataset(
        np.column_stack([t[:-1], (left + right) / 2, (right - left) / 0.173]),
        _detections("lego", data),
        _numbered(cylinders[:, :2] / 1e3),
        _without_heading(*_lego_table(data, "robot4_reference")[:, :3].T / 1e3),
        noise | _start((1.85, 1.897, math.radians(213)), [*mount[:2], 0.0]),
    )


def unsw(data: Path) -> Dataset:
    """It has no truth. The turn rate is the gyro's, less its mean while the robot first stands."""
    t, rate = unsw_gyro(data).T
    speeds = _mat(data / "unsw/Speed_dataC.mat")["Vel"]["speeds"]
    poles = _mat(data / "unsw/MapMTRN4010.mat")["Map"]
    noise = _noise(0.02, 0.01, 0.005, range_sigma=0.03, bearing_sigma=0.01, pose=[0.46, 0.0, 0.0])
    return Dataset(
        np.column_stack([t, speeds, rate - rate[t < t[0] + 15].mean()]),
        _detections("unsw", data),
        _numbered(np.column_stack([poles["x"], poles["y"]])),
        np.empty((0, 4)),
        noise | {"initial_pose": [0.0, 0.0, math.pi / 2]},
    )


def unsw_gyro(data: Path = DATA) -> np.ndarray:
    """Rows of time and turn rate, raw with its bias."""
    imu = _mat(data / "unsw/IMU_dataC.mat")["IMU"]
    return np.column_stack([1e-4 * imu["times"], imu["DATAf"][5]])


def victoria_park(data: Path) -> Dataset:
    """It comes as detections of trees, and has no map."""
    wheels, gps = (_mat(data / f"victoria_park/aa3_{name}.mat") for name in ("dr", "gpsx"))
    t, ranges, bearings, _ = np.loadtxt(data / "victoria_park/measurements.dat").T
    truth = _without_heading(gps["timeGps"] / 1e3, gps["Lo_m"], gps["La_m"])
    noise = _noise(0.1, 0.05, 0.02, range_sigma=0.3, bearing_sigma=0.02, pose=_CAR_LASER)
    return Dataset(
        _car_odometry(wheels["time"] / 1e3, wheels["speed"], wheels["steering"]),
        np.column_stack([t + 20.967, np.full(len(t), np.nan), ranges, bearings - math.pi / 2]),
        np.empty((0, 3)),
        truth,
        noise | _start((*truth[0, 1:3], math.radians(35.5)), _CAR_LASER),
    )


READERS: dict[str, Callable[[Path], Dataset]] = {
    reader.__name__: reader for reader in (jarvis, carpark, lego, unsw, victoria_park)
}


def load(name: str, data: Path = DATA) -> Dataset:
    """With `initial_pose`. Score a track with `position_errors`, not against `truth` itself."""
    return READERS[name](data)


def position_errors(name: str, dataset: Dataset, track: np.ndarray) -> np.ndarray:
    """Distances from the truth of a track of the base, with rows that start t, x, y, yaw.

    Most references follow the scanner. Lego's is also off in scale, and gets a similarity fit.
    """
    track = track[:, :4].copy()
    if name in _TRUTH_OF_THE_SENSOR:
        lever = complex(*dataset.parameters["sensor.pose"][:2]) * np.exp(1j * track[:, 3])
        track[:, 1:3] += np.column_stack([lever.real, lever.imag])
    rows, error = errors(track, dataset.truth)
    ours, off = rows[:, 1] + 1j * rows[:, 2], error[:, 0] + 1j * error[:, 1]
    if name == "lego":
        true = np.column_stack([ours - off, np.ones(len(ours))])
        off = ours - true @ np.linalg.lstsq(true, ours, rcond=None)[0]
    return np.abs(off)


def _mat(path: Path) -> dict[str, Any]:
    return scipy.io.loadmat(path, simplify_cells=True)


def _lego_table(data: Path, name: str, labels: int = 1) -> np.ndarray:
    lines = (data / f"lego/{name}.txt").read_text().splitlines()
    return np.array([line.split()[labels:] for line in lines if line.strip()], float)


def jarvis_messages(data: Path, topic: str) -> Iterator[Any]:
    from rosbags.highlevel import AnyReader

    with AnyReader([data / JARVIS_BAG]) as bag:
        for connection, _, raw in bag.messages([c for c in bag.connections if c.topic == topic]):
            yield bag.deserialize(raw, connection.msgtype)


def _stamp(message: Any) -> float:
    return message.header.stamp.sec + 1e-9 * message.header.stamp.nanosec


def _planar(point: Any, rotation: Any) -> tuple[float, float, float]:
    return point.x, point.y, yaw_of(rotation)


def _numbered(points: np.ndarray) -> np.ndarray:
    return np.column_stack([np.arange(1, len(points) + 1), points])


def _without_heading(t: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.column_stack([t, x, y, np.full(len(t), np.nan)])


def _car_odometry(t: np.ndarray, wheel_speed: np.ndarray, steering: np.ndarray) -> np.ndarray:
    """At the rear axle's centre; the encoder is 0.76 m left of it, and the wheelbase 2.83 m."""
    curvature = np.tan(steering) / 2.83
    speed = wheel_speed / (1 - 0.76 * curvature)
    return np.column_stack([t, speed, speed * curvature])


def _start(of_sensor: tuple, mount: list[float]) -> dict[str, list[float]]:
    base = compose(of_sensor, between(mount, (0.0, 0.0, 0.0)))
    return {"initial_pose": [float(value) for value in base]}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("output", type=Path)
    arguments = parser.parse_args()
    for name in READERS:
        print(write(load(name, arguments.data), arguments.output / name))
