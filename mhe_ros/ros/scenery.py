"""What RViz shows from the first second: the map, the legend, and what the node is doing."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.serialization import serialize_message
from visualization_msgs.msg import Marker, MarkerArray

from .conversions import INPUT
from .scene import CENTRE_CLICKS, CENTRE_FRAME, Scene
from .shapes import PALETTE, colour, in_frame, label, points, shape
from .startup import ConfiguredNode
from .tf import Broadcaster

# Latched, so that it reaches an RViz that opens while the node is busy compiling.
_LATEST = QoSProfile(depth=5, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_LEGEND = {
    "estimate": "estimate",
    "95 % ellipse": "95 % ellipse",
    "horizon": "horizon, by sub-window",
    "dead reckoning": "dead reckoning",
    "truth": "truth, if simulated",
    "landmarks": "landmark",
    "observations": "believed, matched",
    "rejected": "rejected, unmatched",
}
_WELL, _UNWELL = colour("00c890"), colour("ffb040")
_MOST_LABELS = 500


class Scenery:
    """It owns the topic `markers`, which is in the map's frame unless the map is far off."""

    def __init__(
        self,
        node: ConfiguredNode,
        landmarks: Mapping[Any, Sequence[float]],
        frame: str,
        on_tf: bool,
    ) -> None:
        scene, centre_frame = Scene.around(landmarks.values()), node.frame_prefix + CENTRE_FRAME
        self.map_frame, self._frame, self._origin = frame, frame, (0, 0)
        if on_tf:  # RViz calls it an error while TF does not know the map's frame.
            self._anchor = Broadcaster(node, "/tf_static")
            self._anchor.send(0, frame, centre_frame, (*scene.centre, 0.0))
        if on_tf and scene.far:
            self._frame, self._origin = centre_frame, scene.centre
            self._clicks = node.create_publisher(PoseWithCovarianceStamped, "initialpose", 5)
            node.create_subscription(PoseWithCovarianceStamped, CENTRE_CLICKS, self._pass_on, INPUT)
        self.scene = scene.seen_from(self._origin)
        self._landmarks = {name: self.local(place) for name, place in landmarks.items()}
        self._publisher = node.create_publisher(MarkerArray, "markers", _LATEST)
        # It is sent with every status, since RViz forgets it on a reset. A large map takes long.
        self._fixed = serialize_message(in_frame(self._frame, self._map() + self._legend()))

    @property
    def watched(self) -> bool:
        return self._publisher.get_subscription_count() > 0

    def local(self, place: Sequence[float]) -> tuple[float, ...]:
        """A point or a pose on the map, in the markers' frame."""
        return place[0] - self._origin[0], place[1] - self._origin[1], *place[2:]

    def show(self, status: str, well: bool = False) -> None:
        text = textwrap.fill(status, 70, max_lines=4, placeholder=" ...")
        tint, scene = _WELL if well else _UNWELL, self.scene
        self._publisher.publish(self._fixed)
        self.add([label("status", 0, text, tint, scene.status, scene.letter)])

    def add(self, markers: list[Marker]) -> None:
        if markers:
            self._publisher.publish(in_frame(self._frame, markers))

    def _pass_on(self, click: PoseWithCovarianceStamped) -> None:
        """2D Pose Estimate is in RViz's fixed frame. Nodes and recordings want the map's."""
        if click.header.frame_id == self._frame:
            click.header.frame_id = self.map_frame
            click.pose.pose.position.x += self._origin[0]
            click.pose.pose.position.y += self._origin[1]
        self._clicks.publish(click)

    def _map(self) -> list[Marker]:
        stroke, tint = self.scene.stroke, PALETTE["landmarks"]
        dots = shape("landmarks", Marker.SPHERE_LIST, 7 * stroke, points(self._landmarks.values()))
        names = [
            label("landmark ids", index, str(name), tint, (x, y + 11 * stroke), 10 * stroke)
            for index, (name, (x, y, *_)) in enumerate(
                islice(self._landmarks.items(), _MOST_LABELS)
            )
        ]
        return [dots, *names]

    def _legend(self) -> list[Marker]:
        (x, top), letter = self.scene.legend, self.scene.letter
        return [
            label("legend", row, text, PALETTE[name], (x, top - 1.4 * letter * row), letter)
            for row, (name, text) in enumerate(_LEGEND.items())
        ]
