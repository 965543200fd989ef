"""The ways in which a sensor may sit on the robot: as the bag says, and as the drive suggests."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..geometry import wrap
from .contents import Contents
from .motion import base_frame
from .mounting import CLEARLY, Pairs
from .options import Option, Values
from .sensors import Candidate
from .tape import Tape

# Calibration takes up what is nearer than this, in m and rad.
_NEAR, _NEAR_A_STATED_ONE = (0.03, 0.03), (0.15, 0.15)
_MIRRORED = Option(
    {"mirrored": True},
    "its left and right are swapped, as if it hung upside down",
    (
        "odometry that turns the wrong way looks just like a mirrored sensor, and gives a "
        "mirrored map; check that the picture's left turns are the robot's",
    ),
)


def mount_options(
    contents: Contents, candidate: Candidate, tape: Tape, given: Values
) -> list[Option]:
    """For the tape's last sensor, whose parameters by the user are `given`."""
    sensor = tape.config.sensors[-1]
    frames = tape.frames[sensor.name]
    if sensor.model != "onboard":
        return [Option({}, "")]
    source = _source(contents, candidate, tape)
    stated = Option({}, f"its mount is {source}")
    if not source:
        stated = Option({"pose": [0.0, 0.0, 0.0]}, "TF has no mount, so it is put at the base")
    mounts, pairs = {seen.mount for seen in frames}, Pairs(frames, tape.poses)
    if len(mounts) != 1 or not (found := pairs.fitted()):  # It pans, or shows too little.
        return [stated]

    options, hand, (mount,) = [stated], Option({}, ""), mounts
    swapped = None if "mirrored" in given else pairs.fitted(mirrored=True)
    if swapped and swapped.blur < CLEARLY * found.blur:
        found, hand = swapped, _MIRRORED
        options.append(stated.plus(hand))
    pose = [round(value, 2) + 0.0 for value in found.pose]
    if not source and _differ(pose, mount, _NEAR):
        options.append(Option({"pose": pose}, "TF has no mount, so the drive gave it").plus(hand))
    elif (
        sensor.pose is None
        and _differ(pose, mount, _NEAR_A_STATED_ONE)
        and found.blur < CLEARLY * pairs.blur_at(mount, hand is _MIRRORED)
    ):
        wrong = [round(value, 2) + 0.0 for value in mount]
        doubt = (
            f"the mount of {candidate.topic.name} is {wrong} {source}, but the drive fits "
            f"{pose}; mend that, or the sign of the odometry, and run init again"
        )
        options.append(Option({"pose": pose}, "the drive gave its mount", (doubt,)).plus(hand))
    return options


def _source(contents: Contents, candidate: Candidate, tape: Tape) -> str:
    base = base_frame(contents, tape.config)
    if tape.config.sensors[-1].pose is not None:
        return "as given"
    if candidate.has_own_mount:
        return "in its messages"
    # A detector that names the base as its frame seldom means it.
    return "on TF" * bool(candidate.frame != base and contents.tree.chain(base, candidate.frame))


def _differ(one: Sequence[float], other: Sequence[float], near: tuple[float, float]) -> bool:
    return math.dist(one[:2], other[:2]) > near[0] or abs(wrap(one[2] - other[2])) > near[1]
