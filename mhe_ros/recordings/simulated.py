"""Writes a simulated drive as a CSV recording, or as a bag."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import MheError
from ..files.parameter_files import EVERY_NODE, write_sections
from ..files.text import writing
from ..geometry import Pose, wrap
from ..messages.observations import CLOUD_FIELDS, CLOUD_POINT
from ..sim import LaserFrame, Simulator, Tick

_EPOCH = 1_700_000_000  # s; a stamp of zero would mean "not stamped"


def write_settings(folder: Path, simulator: Simulator, with_start: bool = True) -> Path:
    """The map, and the parameter file that goes with it."""
    rows = ((name, *position) for name, position in simulator.landmarks.items())
    _write_csv(folder / "landmarks.csv", "id,x,y", rows)
    parameters = {"landmarks_file": "landmarks.csv", **simulator.estimator_parameters()}
    if not with_start:
        del parameters["initial_pose"]
    write_sections(folder / "params.yaml", {EVERY_NODE: parameters})
    return folder / "params.yaml"


def write_csv_recording(folder: Path, ticks: Sequence[Tick]) -> None:
    seen = ((t, *o, tick.t) for tick in ticks for t, scan in tick.scans for o in scan)
    truth = ((tick.t, *tick.truth[:2], wrap(tick.truth[2])) for tick in ticks)
    _write_csv(folder / "odometry.csv", "t,v,omega", ((tick.t, *tick.twist) for tick in ticks))
    _write_csv(folder / "observations.csv", "t,id,range,bearing,arrival", seen)
    _write_csv(folder / "truth.csv", "t,x,y,yaw", truth)


def _write_csv(path: Path, header: str, rows: Iterable[Sequence[float | None]]) -> None:
    lines = (",".join("" if value is None else f"{value:.10g}" for value in row) for row in rows)
    with writing(path) as scratch:
        scratch.write_text("\n".join([header, *lines, ""]))


def write_bag(
    path: Path, ticks: Sequence[Tick], storage: str = "mcap", mount: Pose | None = None
) -> None:
    """`mount` is the sensor's pose on the base, for `/tf_static`."""
    try:
        from rosbags.rosbag2 import StoragePlugin, Writer
    except ImportError:
        raise MheError("writing a bag needs the extra `tools`, or: pip install rosbags") from None
    build, connections = _Messages(), {}
    with Writer(path, version=8, storage_plugin=StoragePlugin[storage.upper()]) as writer:
        for t, topic, message in build.of_drive(ticks, mount):
            kind = message.__msgtype__
            if topic not in connections:
                qos = [_latched()] if topic == "/tf_static" else []
                connections[topic] = writer.add_connection(
                    topic, kind, typestore=build.store, offered_qos_profiles=qos
                )
            data = build.store.serialize_cdr(message, kind)
            writer.write(connections[topic], _nanoseconds(t), data)


def _latched() -> Any:
    """Without it, `ros2 bag play` would not reach a listener to `/tf_static`."""
    from rosbags import interfaces as bags

    never = bags.QosTime(0, 0)
    kept = bags.QosHistory.KEEP_LAST, 1, bags.QosReliability.RELIABLE
    durable = bags.QosDurability.TRANSIENT_LOCAL
    return bags.Qos(*kept, durable, never, never, bags.QosLiveliness.AUTOMATIC, never, False)


def _nanoseconds(t: float) -> int:
    return _EPOCH * 10**9 + round(t * 1e9)


class _Messages:
    def __init__(self) -> None:
        from rosbags.typesys import Stores, get_typestore

        self.store = get_typestore(Stores.ROS2_JAZZY)

    def of_drive(
        self, ticks: Sequence[Tick], mount: Pose | None
    ) -> Iterator[tuple[float, str, Any]]:
        """Each arrival time, topic and message."""
        if mount and ticks:
            yield ticks[0].t, "/tf_static", self.mount(ticks[0].t, mount)
        for tick in ticks:
            yield tick.t, "/odom", self.odometry(tick.t, "odom", tick.odometry, tick.twist)
            yield tick.t, "/ground_truth", self.odometry(tick.t, "map", tick.truth, (0.0, 0.0))
            if tick.command:
                yield tick.t, "/cmd_vel", self.twist(tick.command)
            for t, seen in tick.scans:
                if isinstance(seen, LaserFrame):
                    header = self._header(t, "sensor")
                    yield tick.t, "/scan", self._new("sensor_msgs/LaserScan", header, *seen.laser)
                else:
                    yield tick.t, "/observations", self.cloud(t, seen)

    def _new(self, kind: str, *fields: Any) -> Any:
        package, _, name = kind.rpartition("/")
        return self.store.types[f"{package or 'geometry_msgs'}/msg/{name}"](*fields)

    def _header(self, t: float, frame: str) -> Any:
        stamp = self._new("builtin_interfaces/Time", *divmod(_nanoseconds(t), 10**9))
        return self._new("std_msgs/Header", stamp, frame)

    def _about_z(self, yaw: float) -> Any:
        return self._new("Quaternion", 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))

    def mount(self, t: float, pose: Pose) -> Any:
        new = self._new
        place = new("Transform", new("Vector3", *pose[:2], 0.0), self._about_z(pose[2]))
        link = new("TransformStamped", self._header(t, "base_link"), "sensor", place)
        return new("tf2_msgs/TFMessage", [link])

    def twist(self, twist: tuple[float, float]) -> Any:
        new = self._new
        return new("Twist", new("Vector3", twist[0], 0.0, 0.0), new("Vector3", 0.0, 0.0, twist[1]))

    def odometry(self, t: float, frame: str, pose: Pose, twist: tuple[float, float]) -> Any:
        new, rotation, unknown = self._new, self._about_z(pose[2]), np.zeros(36)
        place = new(
            "PoseWithCovariance", new("Pose", new("Point", *pose[:2], 0.0), rotation), unknown
        )
        speed = new("TwistWithCovariance", self.twist(twist), unknown)
        return new("nav_msgs/Odometry", self._header(t, frame), "base_link", place, speed)

    def cloud(self, t: float, observations: list) -> Any:
        data, size = np.array(observations, CLOUD_POINT).view(np.uint8), CLOUD_POINT.itemsize
        fields = [self._new("sensor_msgs/PointField", *field, 1) for field in CLOUD_FIELDS]
        layout = (1, len(observations), fields, False, size, len(data))
        return self._new("sensor_msgs/PointCloud2", self._header(t, "sensor"), *layout, data, True)
