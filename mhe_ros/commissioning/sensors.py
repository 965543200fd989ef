"""Which topics of a bag may tell of landmarks, and the ways to read each."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any

import numpy as np

from ..errors import MheError
from ..estimator import Config, Sensor
from ..messages.notices import Notices
from ..messages.observations import CLOUD, reader_for
from ..messages.readers.points import POINT_CLOUD, POSE_ARRAY
from ..messages.readers.sightings import Sightings
from ..messages.readers.tags import TagReader
from ..messages.robot_frames import RobotFrames
from ..messages.scans import SCAN, ScanDetector
from ..messages.subscriptions import COMMANDS, IMU, ODOMETRY, TF
from ..messages.transforms import transform_of
from ..parameters.ros_names import with_parameters
from ..recordings.bags import Topic
from .contents import Contents, is_world
from .fields import cloud_fields, guessed_fields, preset_for
from .options import Option, Values, agreeing

_FEWEST = 5  # sightings in a topic's samples
_MOST_POINTS = 100  # in a usual message; more is a picture of the surroundings
_CAMERA = re.compile("cam|optical|tag|aruco|fiducial", re.IGNORECASE)
_LASER_NOISE = {"range_sigma": 0.03, "bearing_sigma": 0.01}  # to start from
_WIDEST_VIEW = 2.6  # rad, of a camera
_AS_IT_IS = Option({}, "")
_SLANTS = [
    Option({"slant": True}, "its ranges slant up to the map's z"),
    Option({"slant": False}, "its ranges are level"),
]
_AXES = [
    Option({"axes": "optical"}, "its points have z ahead"),
    Option({"axes": "body"}, "its points have z up"),
]


class Kind(IntEnum):
    """In order of preference."""

    LABELLED = 0
    REFLECTORS = 1
    POINTS = 2
    POLES = 3


@dataclass(frozen=True)
class Candidate:
    """A possible sensor. Its options' values have no prefix."""

    topic: Topic
    kind: Kind
    frame: str
    ids: frozenset
    sightings: float  # in the whole bag, roughly; a range alone counts for little
    has_own_mount: bool  # Its messages say where it sits.
    option: Option
    readings: list[Option]  # what the messages leave open; only a trial tells

    @property
    def title(self) -> str:
        return self.option.words.partition(";")[0]

    @property
    def flags(self) -> str:
        """What asks for it on the command line."""
        poles = " -p sensor.scan.find:=poles" * (self.kind is Kind.POLES)
        return f"-p sensor.topic:={self.topic.name}{poles}"

    def repeats(self, other: Candidate) -> bool:
        """As when a driver publishes its detections in two forms."""
        apart = self.ids and other.ids and self.ids.isdisjoint(other.ids)
        return bool(self.frame and self.frame == other.frame and not apart)

    def like(self, first: Option) -> Candidate:
        """A second laser sees the same reflectors, so their radius is settled."""
        radius = first.values.get("sensor.scan.radius")
        if radius is None or self.topic.type != SCAN:
            return self
        return replace(self, readings=[Option({"scan.radius": radius}, "")])


def candidates(
    contents: Contents, given: Values, known: Mapping
) -> tuple[list[Candidate], list[str]]:
    """The best first; and why the other topics are none. `given` is one sensor's parameters."""
    found, refusals = [], []
    for topic, messages in contents.samples.items():
        if not (messages and agreeing([Option({"topic": topic.name}, "")], given)):
            continue
        for option in _options(topic, messages, given):
            try:
                found.append(_examined(topic, messages, option, given, known))
            except MheError as error:
                if topic.type != TF or "topic" in given:
                    refusals.append(f"{topic.name}: {error}")
    # Tags that are on a topic of their own are often on TF as well.
    found.sort(key=lambda one: (one.kind, one.topic.type == TF, -one.sightings))
    return found, refusals


def _options(topic: Topic, messages: list[Any], given: Values) -> Iterator[Option]:
    start = Option({"topic": topic.name, "type": topic.type}, "")
    if topic.type == SCAN:
        finds = [Option({"scan.find": find} | _LASER_NOISE, "") for find in ("reflectors", "poles")]
        wanted = {"scan.find": given["scan.find"]} if "scan.find" in given else {}
        yield from map(start.plus, agreeing(finds, wanted))
    elif topic.type == CLOUD:
        yield start.plus(cloud_fields(messages))
    elif topic.type in (POINT_CLOUD, POSE_ARRAY):
        yield start
    elif topic.type not in (ODOMETRY, IMU, *COMMANDS) and not topic.name.endswith("tf_static"):
        if preset := preset_for(topic.type):
            yield start.plus(preset)
        elif topic.type == TF or ("topic" in given and any("fields." in key for key in given)):
            yield start
        elif (guess := guessed_fields(messages)) and (guess.values["fields.id"] or given):
            yield start.plus(guess)


def _examined(
    topic: Topic, messages: list[Any], option: Option, given: Values, known: Mapping
) -> Candidate:
    """Raises `MheError` if it shows no landmarks."""
    sensor = with_parameters(Sensor(), {**option.values, **given})
    frames = [seen for seen in _sightings(sensor, messages, known) if seen.ids]
    if sum(len(seen.ids) for seen in frames) < _FEWEST:
        raise MheError(f"it shows no {sensor.scan.find if topic.type == SCAN else 'landmarks'}")
    frame = Counter(seen.frame for seen in frames).most_common(1)[0][0]
    ids = {name for seen in frames for name in seen.ids} - {None}
    if sensor.model == "onboard" and (is_world(frame) or frame.endswith("odom")):
        raise MheError(f"its points are in the frame {frame}, not as seen from the robot")
    if not ids and np.median([len(seen.ids) for seen in frames]) > _MOST_POINTS:
        raise MheError("it has too many points for them to be landmarks")

    values = [value for seen in frames for value in seen.values]
    if topic.type == SCAN:
        kind, what = Kind[sensor.scan.find.upper()], sensor.scan.find
        readings = _radii(sensor, messages)
    else:
        kind, what = (Kind.LABELLED, "with ids") if ids else (Kind.POINTS, "without ids")
        if (
            ids
            and "camera" not in option.values
            and _CAMERA.search(topic.name + frame + topic.type)
        ):
            option = option.plus(Option({"camera": True}, ""))
        readings = _readings(topic, frame, values, bool(ids))
        if ids and "camera" not in option.values and _has_a_cameras_view(values):
            readings.append(Option({"camera": True}, "it errs as a camera does"))
        has_heights = any(len(point) > 2 for point in known.values())
        if has_heights and any(len(value) == 2 and math.isfinite(value[0]) for value in values):
            readings = [one.plus(way) for one in readings for way in _SLANTS]
    option = Option({}, f"{topic.name} ({topic.type.rpartition('/')[2]}), {what}").plus(option)
    has_own_mount = any(seen.to_base is not None for seen in frames)
    readings = agreeing(readings, given) or [_AS_IT_IS]
    if len(readings) > 1:
        readings = [r._replace(words=r.words and f"{r.words}, which fits best") for r in readings]
    worth = sum(1.0 if np.isfinite(value).all() else 0.1 for value in values)
    worth *= topic.count / len(messages)
    return Candidate(topic, kind, frame, frozenset(ids), worth, has_own_mount, option, readings)


def _sightings(sensor: Sensor, messages: list[Any], known: Mapping) -> list[Sightings]:
    """Some unreadable messages are no reason to pass a topic over."""
    if sensor.type == TF:
        tags = TagReader(sensor, known, RobotFrames(Config(), "", True, Notices()))
        return [seen for m in messages for seen in tags([*map(transform_of, m.transforms)])]
    read, found, failures = reader_for(sensor), [], []
    for message in messages:
        try:
            found.append(read(message))
        except MheError as error:
            failures.append(error)
    if failures and not any(seen.ids for seen in found):
        raise failures[0]
    return found


def _readings(topic: Topic, frame: str, values: list[tuple], labelled: bool) -> list[Option]:
    if any(len(value) == 3 and abs(value[2]) > 0 for value in values):
        return [_AS_IT_IS] if "optical" in frame.lower() else [*_AXES]
    has_bearings = any(len(value) == 2 and not math.isnan(value[1]) for value in values)
    if topic.type == CLOUD and labelled and has_bearings:
        station = Option({"model": "station"}, "the stations measure the robot")
        return [Option({"model": "onboard"}, ""), station]
    return [_AS_IT_IS]


def _has_a_cameras_view(values: list[tuple]) -> bool:
    return all(len(value) == 2 and abs(value[1]) < _WIDEST_VIEW / 2 for value in values)


def _radii(sensor: Sensor, scans: list[Any]) -> list[Option]:
    detector, widths = ScanDetector(sensor.scan), []
    for scan in scans:
        try:
            detector(scan)
        except MheError:
            continue
        widths += detector.widths.tolist()
    radius = round(float(np.median(widths)) / 2, 3)
    round_ones = Option({"scan.radius": radius}, f"round and {200 * radius:.0f} cm across")
    flat_ones = Option({"scan.radius": 0.0}, "flat tape")
    return [round_ones] if sensor.scan.find == "poles" else [round_ones, flat_ones]
