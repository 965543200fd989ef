"""Plain words on the drive, on a sensor's units, and on what may go wrong at the launch."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

import numpy as np

from ..errors import MheError
from ..offline.survey import Survey
from .contents import Contents
from .mounting import Pairs
from .tape import Tape

_UNITS = (("millimetres", 200.0), ("centimetres", 25.0))  # from this change in a metre of driving
_MOST_BEYOND_A_TURN = 0.25  # of the bearings
_LEAST_WAY, _LEAST_TURN = 0.5, 0.5  # m and rad that a drive must span to show anything
HOW_TO_DRIVE = "Drive a loop or a figure of eight among the landmarks while recording"


def dullness(survey: Survey) -> str:
    """Such a drive fits a mirrored or a misplaced sensor as well, and hides the wheels' noise."""
    x, y, yaw = np.transpose([estimate.pose for estimate in survey.track])
    if math.hypot(np.ptp(x), np.ptp(y)) < _LEAST_WAY:
        return "hardly leaves its place"
    return "hardly turns" * bool(np.ptp(np.unwrap(yaw)) < _LEAST_TURN)


def check_bearings(tape: Tape) -> None:
    """Of the last sensor. The ranges alone might give a map, and so hide the fault."""
    frames = tape.frames[tape.config.sensors[-1].name]
    bearings = np.abs([b for seen in frames for *_, b in seen.observations if math.isfinite(b)])
    if np.count_nonzero(bearings > math.tau) > _MOST_BEYOND_A_TURN * len(bearings):
        raise MheError("its bearings seem to be in degrees; they must be in radians")


def wrong_unit_of_range(tape: Tape) -> str:
    rate = Pairs(tape.frames[tape.config.sensors[-1].name], tape.poses).range_rate()
    units = (unit for unit, least in _UNITS if rate > least)
    return next((f"its ranges seem to be in {unit}; they must be in metres" for unit in units), "")


def cautions(contents: Contents, tape: Tape, survey: Survey, known: Mapping) -> Iterator[str]:
    config, measured = tape.config, {name.split(".")[1] for name in survey.residuals}
    labelled = any(
        name is not None
        for frames in tape.frames.values()
        for seen in frames
        for name, *_ in seen.observations
    )
    if dull := dullness(survey):
        yield (
            f"the robot {dull}, so nothing checks how its sensors sit; the calibration and the "
            f"motion's noise are left at their defaults. {HOW_TO_DRIVE}"
        )
    needed = 2 if labelled and len(measured) == 2 else 3
    needed -= any(sensor.model == "station" for sensor in config.sensors)
    if len(survey.landmarks) < needed and not config.initial_pose:
        yield (
            f"it takes {needed} landmarks to find the pose, and the map has "
            f"{len(survey.landmarks)}; put up more, or set initial_pose"
        )
    if measured == {"range"} and not any(len(point) > 2 for point in known.values()):
        yield (
            "the landmarks are taken to be level with the sensor; "
            "if they are not, give them a column z in --known or --map"
        )
    for child, parent in contents.tree.parents.items():
        if parent == config.global_frame_id and "odom" in child and config.tf_broadcast:
            yield (
                f"something published {parent} → {child} during the drive; "
                "stop it before the launch, or set tf_broadcast to false"
            )
