"""The horizon, for drawing."""

from __future__ import annotations

import math

from ...geometry import between, compose
from ..results import HorizonView, Ray
from .window import Window

_RAY_AGE = 0.25  # s


def view_of(window: Window) -> HorizonView:
    horizon, rig, last, rays = window.horizon, window.rig, window.stages[-1], []
    poses, length = horizon.states().copy(), horizon.length
    count = horizon.options.window_count(length)
    for frame, _, rows in reversed(window.placed):
        if frame.time < last.time - _RAY_AGE:
            break
        base = compose(poses[-1].tolist(), between(last.reckoning, window.log.at(frame.time)))
        x, y, heading = compose(base, rig.mount_of(frame))
        for sighting, weight in zip(frame.sightings.tolist(), horizon.weights(rows), strict=True):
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
    return HorizonView([stage.time for stage in window.stages], poses, boundaries, rays)
