"""A first look at a bag: some messages of each topic that may matter, and the tree of frames."""

from __future__ import annotations

from collections import Counter
from contextlib import suppress
from typing import Any

from ..errors import MheError
from ..messages.observations import CLOUD
from ..messages.readers.points import POINT_CLOUD, POSE_ARRAY
from ..messages.scans import SCAN
from ..messages.subscriptions import COMMANDS, IMU, ODOMETRY, TF
from ..messages.transforms import TransformTree, transform_of
from ..recordings.bags import Bag, Topic

_SAMPLES = {TF: 3000, CLOUD: 60}  # of a topic; many frames share TF, and a cloud may be huge
_USUAL_SAMPLES = 300
_OF_USE = (ODOMETRY, *COMMANDS, IMU, TF, SCAN, CLOUD, POINT_CLOUD, POSE_ARRAY)
# No other type of these packages tells of landmarks.
_COMMON = {
    *("std_msgs", "sensor_msgs", "geometry_msgs", "nav_msgs", "nav2_msgs", "map_msgs"),
    *("visualization_msgs", "diagnostic_msgs", "rcl_interfaces", "rosgraph_msgs", "action_msgs"),
    *("lifecycle_msgs", "statistics_msgs", "rosbag2_interfaces", "theora_image_transport"),
}


class Contents:
    def __init__(self, bag: Bag) -> None:
        self.bag, self.tree = bag, TransformTree()
        self.undefined: dict[Topic, str] = {}  # with the remedy
        self.moving: set[str] = set()  # frames that change their place in their parent
        self.samples: dict[Topic, list[Any]] = {t: [] for t in bag.topics if self._may_matter(t)}
        self._read()
        for topic in self.of_type(TF):
            self._link(topic)

    def of_type(self, *types: str) -> list[Topic]:
        return [topic for topic, some in self.samples.items() if some and topic.type in types]

    def listing(self) -> str:
        return ", ".join(f"{topic.name} ({topic.type})" for topic in self.bag.topics)

    def _may_matter(self, topic: Topic) -> bool:
        if not topic.count or (topic.type not in _OF_USE and topic.type.split("/")[0] in _COMMON):
            return False
        try:
            next(self.bag.packets([topic]), None)
        except MheError as error:
            self.undefined[topic] = str(error).replace(str(self.bag.path), "the bag")
        return topic not in self.undefined

    def _read(self) -> None:
        """Evenly over the whole drive, since a robot may stand or see nothing at first."""
        topics, seen = {topic[:2]: topic for topic in self.samples}, Counter[Topic]()
        for packet in self.bag.packets(self.samples):
            topic = topics[packet[:2]]
            wanted = _SAMPLES.get(topic.type, _USUAL_SAMPLES)
            # TF's publishers take turns, so a fixed stride could miss one for good.
            due = seen[topic] * 0.6180339887 % 1 < wanted / topic.count
            seen[topic] += 1
            if due and (message := self.bag.decoded(packet)) is not None:
                self.samples[topic].append(message)

    def _link(self, topic: Topic) -> None:
        first: dict[str, tuple] = {}
        for message in self.samples[topic]:
            for transform in map(transform_of, message.transforms):
                with suppress(MheError):  # The intake reports an impossible transform.
                    self.tree.put(transform, None)
                if first.setdefault(transform.child, transform.placement) != transform.placement:
                    self.moving.add(transform.child)


def is_world(frame: str) -> bool:
    """By its name: a frame that is not on the robot, and that does not drift."""
    return frame.rpartition("/")[2].lower() in ("map", "world", "earth", "utm", "mocap")
