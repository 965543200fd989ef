"""The horizon, for drawing."""

from __future__ import annotations

import math
from collections.abc import Reversible

from ...geometry import Pose, between, compose
from ..inputs import Frame
from ..results import HorizonView, Ray
from .window import Window

Point = tuple[float, float]
_RAY_AGE, _DETECTION_AGE = 0.25, 1.5  # s


def view_of(window: Window, frames: Reversible[Frame]) -> HorizonView:
    """`frames` are the recent ones as they came, with the detections that were not matched."""
    horizon, rig, last, rays = window.horizon, window.rig, window.stages[-1], []
    poses, length = horizon.states().copy(), horizon.length
    count = horizon.options.window_count(length)
    for placed in reversed(window.placed):
        frame, rows = placed.frame, placed.rows
        if frame.time < last.time - _RAY_AGE:
            break
        x, y, heading = _sensor_pose(window, frame)
        for sighting, weight in zip(frame.unpacked(), horizon.weights(rows), strict=True):
            *landmark, distance, bearing, has_range, has_bearing, rise = sighting
            onboard = rig.sensors[frame.sensor].model == "onboard"
            start, target = ((x, y), landmark) if onboard else (landmark, (x, y))
            dx, dy = target[0] - start[0], target[1] - start[1]
            # What was not measured is drawn as expected.
            distance = math.sqrt(max(distance**2 - rise**2, 0.0))
            distance = distance if has_range else math.hypot(dx, dy)
            angle = bearing + onboard * heading if has_bearing else math.atan2(dy, dx)
            end = start[0] + distance * math.cos(angle), start[1] + distance * math.sin(angle)
            rays.append(Ray((start[0], start[1]), end, weight >= window.doubted))
    boundaries = [index * length // count for index in range(count + 1)]
    times = [stage.time for stage in window.stages]
    return HorizonView(times, poses, boundaries, rays, *_detections(window, frames))


def _detections(window: Window, frames: Reversible[Frame]) -> tuple[list[Point], list[Point]]:
    """Those without an id in each sensor's newest frame: the matched, and the others."""
    matched: list[Point] = []
    unmatched: list[Point] = []
    newest: dict[int, float] = {}
    # What was seen before the pose was set belongs to another pose.
    since = max(window.log.newest - _DETECTION_AGE, window.stages[0].time)
    for frame in reversed(frames):
        if frame.time < since:
            break
        if frame.matches is None or newest.setdefault(frame.sensor, frame.stamp) != frame.stamp:
            continue
        pose = _sensor_pose(window, frame)
        readings = [
            row[2:4] for name, row in zip(frame.ids, frame.unpacked(), strict=True) if name is None
        ]
        for number, (distance, bearing) in enumerate(readings):
            point = compose(pose, (distance * math.cos(bearing), distance * math.sin(bearing), 0.0))
            (matched if number in frame.matches else unmatched).append(point[:2])
    return matched, unmatched


def _sensor_pose(window: Window, frame: Frame) -> Pose:
    since_stage = between(window.stages[-1].reckoning, window.log.at(frame.time))
    base = compose(window.horizon.states()[-1].tolist(), since_stage)
    return compose(base, window.rig.mount_of(frame))
