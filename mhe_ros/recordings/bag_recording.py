"""A bag as a recording: its topics go to the intake's subscriptions, as the node's would."""

from __future__ import annotations

import logging
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import MheError
from ..estimator.inputs.inbox import Inbox
from ..messages.intake import Intake
from ..messages.stamps import stamp_of
from ..messages.subscriptions import Subscription
from ..messages.transforms import yaw_of
from ..messages.type_names import ODOMETRY, TF
from ..parameters.limits import MAX_GAP
from .bags import Bag, Topic
from .bags.bag import Packet
from .recording import Delivery

POSES = (
    ODOMETRY,
    "geometry_msgs/msg/PoseStamped",
    "geometry_msgs/msg/PoseWithCovarianceStamped",
    "geometry_msgs/msg/Pose2D",
)
_LOG = logging.getLogger("mhe_ros")


class BagRecording:
    landmarks_file: Path | None = None

    def __init__(
        self, path: Path, message_folders: Sequence[Path] = (), truth: str | None = None
    ) -> None:
        self.bag, self._truth_topic = Bag(path, message_folders), truth
        self._truth: list[tuple[float, ...]] = []
        self.dropped: Counter[str] = Counter()
        self.start, self.end = self.bag.start, self.bag.end

    @property
    def truth(self) -> np.ndarray:
        return np.array(sorted(self._truth)).reshape(-1, 4)

    def deliveries(self, estimator: Inbox) -> Iterator[Delivery]:
        namespace = self._namespace(Intake(estimator).subscriptions)
        has_tf = any(topic.type == TF and topic.count for topic in self.bag.topics)
        prefix = f"{namespace[1:]}/" if namespace else ""
        intake, last = Intake(estimator, prefix, strict=True, has_tf=has_tf), self.start
        self.dropped, self._truth = intake.dropped, []
        routes = self._routes(intake, namespace)
        by_name = {topic[:2]: subscriptions for topic, subscriptions in routes.items()}
        for packet in self.bag.packets(routes):
            if (gap := packet.arrival - last) > MAX_GAP:
                raise MheError(f"{self.bag.path}: a gap of {gap:.0f} s; the limit is {MAX_GAP:g}")
            last = packet.arrival
            yield last, partial(self._deliver, intake, by_name[packet[:2]], packet)
        yield last, partial(intake.finish, last)

    def _deliver(self, intake: Intake, subscriptions: list[Subscription], packet: Packet) -> None:
        for wanted in subscriptions:
            if wanted.role == "tf" and not intake.needs_tf:
                continue
            if wanted.serialized and packet.is_cdr:
                wanted.serialized(packet.data, packet.arrival)
            elif (message := self.bag.decoded(packet)) is not None:
                try:
                    wanted.handler(message, packet.arrival)
                except AttributeError as error:
                    if error.obj is None or not hasattr(error.obj, "__msgtype__"):
                        raise
                    cause = f"its definition of {error.obj.__msgtype__} lacks {error.name}"
                    raise MheError(f"{self.bag.path}: cannot be read: {cause}") from None
            else:
                self.dropped["unreadable message"] += 1
        intake.flush(packet.arrival)

    def _routes(self, intake: Intake, namespace: str) -> dict[Topic, list[Subscription]]:
        truth = Subscription("truth", "ground_truth", POSES, self._note_truth)
        if self._truth_topic:
            truth = replace(truth, topic=self._truth_topic, setting="--truth")
        routes: dict[Topic, dict[tuple, Subscription]] = {}
        for wanted in (*intake.subscriptions, truth):
            topics = self._find(wanted, namespace) or self._find(wanted, "")
            if wanted.setting and not topics:
                wish = f"{_resolved(wanted.topic, namespace)} of type {' or '.join(wanted.types)}"
                raise self._lacking(f"{wish}; set {wanted.setting}")
            for topic in topics:  # Several of TF's names may be one topic.
                routes.setdefault(topic, {})[wanted.role, wanted.sensor] = wanted
        if not any(topic.type == TF for topic in routes):
            routes |= self._only_tf(intake)
        if intake.needs_tf and not any(("tf", None) in roles for roles in routes.values()):
            raise self._lacking("/tf, which motion.source or a sensor's topic asks for")
        return {topic: list(roles.values()) for topic, roles in routes.items()}

    def _find(self, wanted: Subscription, namespace: str) -> list[Topic]:
        name = _resolved(wanted.topic, namespace)
        return [t for t in self.bag.topics if t.name == name and t.type in wanted.types]

    def _namespace(self, subscriptions: list[Subscription]) -> str:
        """Where the topics are not at the root, the one namespace that has them all."""
        needed = [wanted for wanted in subscriptions if wanted.setting]
        paths = [topic.name.split("/") for topic in self.bag.topics]
        spaces = sorted({"/".join(path[:k]) for path in paths for k in range(1, len(path))})
        fitting = [s for s in spaces if all(self._find(wanted, s) for wanted in needed)]
        if len(fitting) != 1 or fitting == [""]:
            return ""
        _LOG.warning("Taking the topics in the namespace %s.", fitting[0])
        return fitting[0]

    def _only_tf(self, intake: Intake) -> dict[Topic, dict[tuple, Subscription]]:
        """TF in some other namespace is the robot's, if there is no second."""
        topics = [topic for topic in self.bag.topics if topic.type == TF]
        if len({topic.name.rpartition("/")[0] for topic in topics}) != 1:
            return {}
        return {
            topic: {(wanted.role, None): wanted}
            for topic in topics
            for wanted in intake.subscriptions
            if wanted.role == topic.name.rpartition("/")[2] in ("tf", "tf_static")
        }

    def _lacking(self, wish: str) -> MheError:
        listed = ", ".join(f"{topic.name} ({topic.type})" for topic in self.bag.topics)
        return MheError(f"{self.bag.path} has no topic {wish}. It has: {listed}")

    def _note_truth(self, message: Any, now: float) -> None:
        t, pose = stamp_of(message) or now, message
        while hasattr(pose, "pose"):
            pose = pose.pose
        if hasattr(pose, "theta"):
            row = pose.x, pose.y, pose.theta
        else:
            row = pose.position.x, pose.position.y, yaw_of(pose.orientation)
        if math.isfinite(row[0] + row[1]):
            self._truth.append((t if abs(t - now) < 1.0 else now, *row))


def _resolved(topic: str, namespace: str) -> str:
    return topic if topic.startswith("/") else f"{namespace}/{topic}"
