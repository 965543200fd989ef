"""A ROS 2 bag, sqlite3 or MCAP, as a recording. Needs no ROS."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import MheError
from ..estimator import Estimator
from ..files.text import read_text
from ..messages.intake import Intake, motion_topic
from ..messages.observations import type_name
from ..messages.transforms import yaw_of
from ..parameters.limits import MAX_GAP
from .recording import Delivery

Handler = Callable[[Any, float], None]
ODOMETRY = "nav_msgs/msg/Odometry"
COMMANDS = ("geometry_msgs/msg/Twist", "geometry_msgs/msg/TwistStamped")


def is_bag(path: Path) -> bool:
    return path.suffix in (".mcap", ".db3") and path.is_file() or (path / "metadata.yaml").exists()


class BagRecording:
    landmarks_file: Path | None = None

    def __init__(self, path: Path, message_folders: Sequence[Path] = ()) -> None:
        self._path, self._message_folders = path, message_folders
        self._truth: list[tuple[float, ...]] = []
        self.dropped: Counter[str] = Counter()
        with self._open() as reader:
            if not reader.message_count:
                raise MheError(f"{path}: the bag is empty")
            self.start, self.end = reader.start_time / 1e9, reader.end_time / 1e9

    @property
    def truth(self) -> np.ndarray:
        return np.array(sorted(self._truth)).reshape(-1, 4)

    def deliveries(self, estimator: Estimator) -> Iterator[Delivery]:
        intake, last = Intake(estimator, strict=True), self.start
        self.dropped = intake.dropped
        with self._open() as reader:
            routes = self._routes(reader, estimator, intake)
            wanted = [c for c in reader.connections if (c.topic, c.msgtype) in routes]
            for connection in wanted:
                self._define(reader.typestore, connection.msgtype)
            for connection, nanoseconds, data in reader.messages(wanted):
                now = nanoseconds / 1e9
                if now - last > MAX_GAP:
                    raise MheError(
                        f"{self._path}: a gap of {now - last:.0f} s; the limit is {MAX_GAP:g}"
                    )
                last = now
                try:
                    message = reader.deserialize(data, connection.msgtype)
                except Exception:  # The library raises whatever the damage leads to.
                    self.dropped["unreadable message"] += 1
                    continue
                for handler in routes[connection.topic, connection.msgtype]:
                    yield now, partial(handler, message, now)

    def _routes(
        self, reader: Any, estimator: Estimator, intake: Intake
    ) -> dict[tuple[str, str], list[Handler]]:
        present = {(c.topic, c.msgtype) for c in reader.connections}
        routes: dict[tuple[str, str], list[Handler]] = {}

        def route(topic: str, kinds: Sequence[str], handler: Handler, setting: str = "") -> None:
            topic = "/" + topic.lstrip("/")
            found = [
                pair for pair in present if "/" + pair[0].lstrip("/") == topic and pair[1] in kinds
            ]
            if setting and not found:
                listed = ", ".join(f"{name} ({kind})" for name, kind in sorted(present))
                wish = f"{topic} of type {' or '.join(kinds)}"
                raise MheError(f"{self._path} has no topic {wish}; set {setting}. It has: {listed}")
            for pair in found:
                routes.setdefault(pair, []).append(handler)

        by_odometry = estimator.config.motion.source == "odom"
        kinds, handler = (
            ((ODOMETRY,), intake.odometry) if by_odometry else (COMMANDS, intake.command)
        )
        route(motion_topic(estimator), kinds, handler, "motion.topic or motion.source")
        for sensor in estimator.config.sensors:
            setting = f"{sensor.name}.topic and {sensor.name}.type"
            route(
                sensor.topic,
                [type_name(sensor.type)],
                partial(intake.observations, sensor),
                setting,
            )
        route("tf_static", ["tf2_msgs/msg/TFMessage"], intake.static_transforms)
        route("initialpose", ["geometry_msgs/msg/PoseWithCovarianceStamped"], intake.initial_pose)
        route("ground_truth", [ODOMETRY], self._note_truth)
        return routes

    def _note_truth(self, message: Any, now: float) -> None:
        stamp, pose = message.header.stamp, message.pose.pose
        t = stamp.sec + 1e-9 * stamp.nanosec
        if math.isfinite(pose.position.x + pose.position.y):
            row = (pose.position.x, pose.position.y, yaw_of(pose.orientation))
            self._truth.append((t if abs(t - now) < 1.0 else now, *row))

    def _define(self, store: Any, kind: str) -> None:
        """Finds the definitions that the bag lacks, of `kind` and of all that it contains."""
        from rosbags.typesys import get_types_from_msg

        if kind not in store.fielddefs:
            standard = _standard_types().fielddefs
            files = [
                f for folder in self._message_folders if (f := folder / f"{kind}.msg").exists()
            ]
            if not files and kind not in standard:
                advice = f"give --msg-path, a folder that holds {kind}.msg"
                raise MheError(f"{self._path} lacks the definition of {kind}; {advice}")
            text = read_text(files[0], 1) if files else ""
            store.register(get_types_from_msg(text, kind) if files else {kind: standard[kind]})
        for _, (_, detail) in store.fielddefs[kind][1]:
            while isinstance(detail, tuple):  # into arrays, whose first entry is their element
                detail = detail[0][1] if isinstance(detail[0], tuple) else detail[0]
            if "/" in detail:
                self._define(store, detail)

    @contextmanager
    def _open(self) -> Iterator[Any]:
        try:
            from rosbags.highlevel import AnyReader
        except ImportError:
            raise MheError(
                "reading a bag needs the extra `tools`, or: pip install rosbags"
            ) from None
        try:
            reader = AnyReader([self._path], default_typestore=_standard_types())
            reader.open()
            with closing(reader):
                yield reader
        except MheError:
            raise
        except Exception as error:  # A damaged bag fails in whichever library meets the damage.
            cause = " ".join(str(error).split()) or type(error).__name__
            raise MheError(f"{self._path}: cannot be read: {cause}") from None


def _standard_types() -> Any:
    from rosbags.typesys import Stores, get_typestore

    return get_typestore(Stores.ROS2_JAZZY)
