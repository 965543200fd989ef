"""Searches for the pose without ids, a little in each cycle.

The work is counted in look-ups of the map, not by a clock, so a replay finds the pose in the same
cycle as the robot did.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Generator, Iterator, Sequence

import numpy as np

from ...geometry import compose
from ...parameters import Config
from ..calibration import Belief, Calibration
from ..inputs import Area, Frame, MotionLog, Rig
from ..matching import Labels, corrected
from .constellation import Constellation, lasting_things
from .found import Found, mount_doubt
from .odds import best_placement
from .placements import LEAST_MATCHES, placements
from .trail import SPANS, Footprint, trail_of

_WORK_IN_A_CYCLE = 25_000  # about a microsecond each
_LEAST_SPAN = 0.45  # s, in which a walker has moved on
_MOST_FRAMES = 24
_MOST_IN_A_FRAME = 40
_WIDENING = 4.0  # The newest frame is used again by the horizon.


class PatternSearch:
    def __init__(self, config: Config, rig: Rig, calibration: Calibration, labels: Labels) -> None:
        self._config, self._rig, self._calibration, self._labels = config, rig, calibration, labels
        self._steps: Generator[int, None, Found | None] | None = None
        self.time = math.inf  # of the newest frame that the running search looks at
        self.ambiguous_at = -math.inf  # the last time that several poses fitted

    def begin(self, frames: list[Frame], log: MotionLog, belief: Belief) -> None:
        trail = trail_of(frames, log, self._config.motion, self._calibration, belief)
        self.time = trail[0].frame.time
        self._steps = self._search(trail, belief, log.twist_at(self.time)[:2])

    def cancel(self) -> None:
        self._steps, self.time = None, math.inf

    def advance(self) -> Found | None:
        """One cycle's share of the running search. What it finds has no frames yet."""
        work = 0
        while self._steps and work < _WORK_IN_A_CYCLE:
            try:
                work += next(self._steps)
            except StopIteration as end:
                self.cancel()
                return end.value
        return None

    def _search(
        self, trail: list[Footprint], belief: Belief, twist: Sequence[float]
    ) -> Generator[int, None, Found | None]:
        index, newest, used = self._labels.index, trail[0].frame, 0
        for span in SPANS:
            views = [view for view in trail if view.frame.time >= newest.time - span]
            if len(views) == used or newest.time - views[-1].frame.time < _LEAST_SPAN:
                continue
            used, views = len(views), views[:: math.ceil(len(views) / _MOST_FRAMES)]
            seen = [one for view in views if (one := self._things(view, belief))]
            if not seen or len((things := lasting_things(seen)).point) < LEAST_MATCHES:
                continue
            rough = yield from placements(things, index, Area.of(self._config))
            yield _WORK_IN_A_CYCLE // 2
            if placement := best_placement(things, rough, index, seen):
                (x, y, yaw), covariance, matched, is_only = placement
                self.ambiguous_at = -math.inf if is_only else newest.time
                if not is_only:
                    continue
                doubt = mount_doubt(newest, twist, self._rig, self._calibration, belief)
                covariance = _WIDENING * covariance + doubt
                support = things.sightings[matched].sum() / sum(len(one.point) for one in seen)
                pose, count = (float(x), float(y), float(yaw)), int(matched.sum())
                return Found(newest.time, pose, covariance, [], float(support), count, False)
        return None

    def _things(self, view: Footprint, belief: Belief) -> Constellation | None:
        """What one frame saw."""
        frame, calibration = view.frame, self._calibration
        sensor = self._config.sensors[frame.sensor]
        errors = calibration.sensor(belief.mean, frame.sensor)
        sigmas = calibration.sensor(np.sqrt(belief.covariance.diagonal()), frame.sensor)
        mount_x, mount_y, mount_yaw = self._rig.mount_of(frame)
        x, y, heading = compose(view.pose, (*errors.shifted(mount_x, mount_y), mount_yaw))
        rows = []
        for reading, landmark in sorted(self._readings(frame))[:_MOST_IN_A_FRAME]:
            distance, bearing, off_axis = corrected(errors, *reading)
            if distance <= 0:
                continue
            ray = cmath.rect(distance, heading + errors.yaw + bearing)
            along = sensor.range_sigma**2 + view.position_variance
            across = distance**2 * (sensor.bearing_sigma**2 + view.heading_variance)
            across += view.position_variance
            bends = (
                ray * sigmas.range_offset / distance,
                ray * sigmas.depth_share * off_axis,
                ray * sigmas.bearing_scale * bearing * 1j,
            )
            stretch = ray * sigmas.range_scale
            rows.append((complex(x, y) + ray, ray, along, across, stretch, bends, landmark, 1))
        return Constellation._make(map(np.array, zip(*rows, strict=True))) if rows else None

    def _readings(self, frame: Frame) -> Iterator[tuple[tuple[float, float], int]]:
        """Each range and bearing in the plane, with its row of the map or -1."""
        yield from ((reading, -1) for reading in self._labels.readings(frame))
        if self._config.sensors[frame.sensor].model == "onboard":
            for name, row in zip(frame.ids, frame.unpacked(), strict=True):
                distance, bearing, has_range, has_bearing, rise = row[2:]
                if name is not None and has_range and has_bearing and distance > abs(rise):
                    yield (math.sqrt(distance**2 - rise**2), bearing), self._labels.rows[name]
