"""The topics that the intake reads. The node subscribes to them; a bag is searched for them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from ..estimator import Config, Sensor
from .readers.clouds import CLOUD
from .scans import SCAN
from .serialized import cloud_from, scan_from
from .type_names import COMMANDS, IMU, INITIAL_POSE, ODOMETRY, TF, type_name

if TYPE_CHECKING:
    from .intake import Intake

Handler = Callable[[Any, float], None]  # takes a message and the time of its arrival
_DECODERS = {CLOUD: cloud_from, SCAN: scan_from}


@dataclass(frozen=True)
class Subscription:
    role: str  # odometry, command, gyro, sensor, tf, tf_static or initialpose
    topic: str
    types: tuple[str, ...]
    handler: Handler
    serialized: Handler | None = None  # does the same with the message's CDR bytes, for less
    setting: str = ""  # the parameters that chose it; empty if it may be absent
    sensor: Sensor | None = None


def subscriptions_of(intake: Intake, config: Config) -> Iterator[Subscription]:
    motion, setting = config.motion, "motion.topic or motion.source"
    topic = motion.topic or motion.source
    if motion.source == "odom":
        handlers = intake.odometry, intake.serialized_odometry
        yield Subscription("odometry", topic, (ODOMETRY,), *handlers, setting)
    elif motion.source == "cmd_vel":
        yield Subscription("command", topic, COMMANDS, intake.command, None, setting)
    if motion.imu_topic:
        gyro = intake.imu, intake.serialized_imu
        yield Subscription("gyro", motion.imu_topic, (IMU,), *gyro, "motion.imu_topic")
    for sensor in config.sensors:
        if not is_on_tf(sensor):
            kinds, handler = (type_name(sensor.type),), partial(intake.observations, sensor)
            setting = f"{sensor.name}.topic and {sensor.name}.type"
            decode = _DECODERS.get(kinds[0])
            raw = partial(intake.serialized_observations, sensor, decode) if decode else None
            yield Subscription("sensor", sensor.topic, kinds, handler, raw, setting, sensor)
    for rank, topic in enumerate(_tf_topics(config)):
        static = partial(intake.static_transforms, rank=rank)
        moving = partial(intake.moving_transforms, rank=rank)
        serialized = partial(intake.serialized_transforms, rank=rank)
        yield Subscription("tf_static", f"{topic}_static", (TF,), static)
        yield Subscription("tf", topic, (TF,), moving, serialized)
    yield Subscription("initialpose", "initialpose", (INITIAL_POSE,), intake.initial_pose)


def reads_tags(sensor: Sensor) -> bool:
    """Unless `fields.items` has its transforms read as any other list."""
    return type_name(sensor.type) == TF and not sensor.fields.items


def is_on_tf(sensor: Sensor) -> bool:
    """Its tags are among the robot's other transforms, so it needs no subscription of its own."""
    return reads_tags(sensor) and sensor.topic.strip("/") == "tf"


def _tf_topics(config: Config) -> list[str]:
    """Where the robot's TF may be, from the most general topic to the most particular."""
    motion = config.motion
    parts = motion.topic.split("/")[:-1]
    beside_motion = ["/".join([*parts[: k + 1], "tf"]) for k, part in enumerate(parts) if part]
    own = [motion.topic] if motion.source == "tf" and motion.topic else []
    return list(dict.fromkeys(["/tf", "tf", *beside_motion, *own]))
