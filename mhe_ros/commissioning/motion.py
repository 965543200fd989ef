"""What in a bag may tell of the robot's motion."""

from __future__ import annotations

from typing import Any

from ..errors import MheError
from ..estimator import Config
from ..messages.subscriptions import COMMANDS, IMU, ODOMETRY
from ..messages.transforms import frame_name, placement_of
from ..recordings.bags import Topic
from .advice import HOW_TO_DRIVE
from .contents import Contents, is_world
from .options import Option, Values, agreeing


def motion_options(contents: Contents, given: Values) -> list[Option]:
    """All of the best kind that there is: odometry messages, then TF, then commands."""
    for kind in (_odometries(contents, given), _transforms(contents), _commands(contents)):
        if options := agreeing(kind, given):
            return options
    topics = {topic.name.lstrip("/") for topic in contents.bag.topics}
    if (wanted := given.get("motion.topic", "").lstrip("/")) and wanted not in topics:
        raise MheError(f"{contents.bag.path} has no topic /{wanted}. It has: {contents.listing()}")
    if "motion.source" in given or wanted:
        return [Option({}, "as given")]
    still = [t.name for t in contents.of_type(ODOMETRY) if not _moves(contents.samples[t])]
    still += [topic.name for topic in contents.of_type(*COMMANDS)]
    still += ["TF" for parent in contents.tree.parents.values() if "odom" in parent.lower()]
    if still:
        raise MheError(f"the robot never moves, by {still[0]}. {HOW_TO_DRIVE}")
    raise MheError(
        f"{contents.bag.path} shows no motion: it needs nav_msgs/Odometry, odom → base on /tf, "
        f"or cmd_vel. It has: {contents.listing()}"
    )


def gyro_options(contents: Contents) -> list[Option]:
    return [
        Option({"motion.imu_topic": topic.name}, topic.name)
        for topic in contents.of_type(IMU)
        if _varies([_turn_rates(imu) for imu in contents.samples[topic]])
    ]


def motion_flags(option: Option) -> str:
    """What asks for it on the command line."""
    return " ".join(f"-p {k}:={value}" for k, value in option.values.items() if value != "odom")


def base_frame(contents: Contents, config: Config) -> str:
    """As the intake will name it."""
    wanted = "/" + (config.motion.topic or config.motion.source).lstrip("/")
    odometry = [contents.samples[t][0] for t in contents.of_type(ODOMETRY) if t.name == wanted]
    own = frame_name(odometry[0].child_frame_id) if odometry else ""
    return frame_name(config.base_frame_id) or own or "base_link"


def _odometries(contents: Contents, given: Values) -> list[Option]:
    def usable(topic: Topic) -> bool:
        messages = contents.samples[topic]
        truth = "truth" in topic.name or is_world(frame_name(messages[0].header.frame_id))
        return _moves(messages) and (not truth or "motion.topic" in given)

    return [
        Option({"motion.source": "odom", "motion.topic": topic.name}, f"odometry on {topic.name}")
        for topic in sorted(filter(usable, contents.of_type(ODOMETRY)), key=_by_name)
    ]


def _transforms(contents: Contents) -> list[Option]:
    links = [
        (parent, child)
        for child, parent in sorted(contents.tree.parents.items())
        if "odom" in parent.lower() and child in contents.moving
    ]
    return [
        Option(
            {"motion.source": "tf", "odom_frame_id": parent, "base_frame_id": child},
            f"{parent} → {child} on TF",
        )
        for parent, child in [link for link in links if "base" in link[1].lower()] or links
    ]


def _commands(contents: Contents) -> list[Option]:
    return [
        Option(
            {"motion.source": "cmd_vel", "motion.topic": topic.name},
            f"the commands on {topic.name}; odometry would be better",
        )
        for topic in sorted(contents.of_type(*COMMANDS), key=_by_name)
        if any(getattr(m, "twist", m).linear.x for m in contents.samples[topic])
    ]


def _by_name(topic: Topic) -> tuple[bool, int]:
    return not topic.name.endswith(("/odom", "/cmd_vel")), len(topic.name)


def _turn_rates(imu: Any) -> tuple[float, float, float]:
    rate = imu.angular_velocity
    return rate.x, rate.y, rate.z


def _moves(odometry: list) -> bool:
    return _varies([placement_of(m.pose.pose.position, m.pose.pose.orientation) for m in odometry])


def _varies(values: list) -> bool:
    return any(value != values[0] for value in values)
