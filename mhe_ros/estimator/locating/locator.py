"""Global localisation: keeps the recent frames, and searches them for the pose."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from itertools import compress

import numpy as np

from ...geometry import compose
from ...models.robot import Sighting
from ...parameters import Config
from ..calibration import Belief, Calibration
from ..inputs import Area, Frame, MotionLog, Rig
from ..matching import Labels, corrected
from .found import Found, mount_doubt
from .pattern_search import PatternSearch
from .pose_fit import Clues, search
from .trail import SPANS, Footprint, trail_of

_MOST_CLUES = 48
_WIDENING = 9.0  # The frames are used again by the horizon, so the fix is only a loose prior.
_LONGEST_SEARCH = 120.0  # s
_LONGEST_PAUSE = 1.0  # s between two tries


class Locator:
    def __init__(self, config: Config, rig: Rig, calibration: Calibration, labels: Labels) -> None:
        self._config, self._calibration, self._rig = config, calibration, rig
        self.frames: deque[Frame] = deque(maxlen=2000)
        self._patterns = PatternSearch(config, rig, calibration, labels)
        self._random = np.random.default_rng(0)
        self._tried = -math.inf
        self._area = Area.of(config)
        self._found_outside = False

    def forget_before(self, time: float) -> float:
        """Keeps what a running search needs. Returns the time from which it has kept the frames."""
        if self._patterns.time < time - _LONGEST_SEARCH:
            self._patterns.cancel()
        time = min(time, self._patterns.time)
        while self.frames and self.frames[0].time < time:
            self.frames.popleft()
        return time

    def locate(self, log: MotionLog, since: float, belief: Belief) -> Found | None:
        """Uses the frames after `since`. The longer the search, the less often it tries."""
        found = self._try(log, since, belief)
        if found is None:
            return None
        spread = math.sqrt(np.linalg.eigvalsh(found.covariance[:2, :2])[-1])
        self._found_outside = bool(self._area.distance(*found.pose[:2]) > spread)
        return None if self._found_outside else found

    def warnings(self) -> Iterator[str]:
        if self._found_outside:
            yield (
                "the observations fit only a pose outside area; check that area holds all of the "
                "robot's way, as [x_min, y_min, x_max, y_max]"
            )
        searching = self.frames and self.frames[-1].time <= self._tried + _LONGEST_PAUSE
        if searching and self._tried < self._patterns.ambiguous_at + _LONGEST_SEARCH:
            yield (
                "the detections fit several places on the map; give a start pose, or drive on to "
                "where the landmarks stand differently"
            )

    def _try(self, log: MotionLog, since: float, belief: Belief) -> Found | None:
        if self._patterns.time < since:
            self._patterns.cancel()
        if frames := self._frames_to_try(since):
            if found := self._by_ids(frames, log, belief):
                self._patterns.cancel()
                return found
            if self._patterns.time == math.inf and any(None in frame.ids for frame in frames):
                self._patterns.begin(frames, log, belief)
        if found := self._patterns.advance():
            return found._replace(frames=[f for f in self.frames if f.time >= found.time])
        return None

    def _frames_to_try(self, since: float) -> list[Frame]:
        if not self.frames:
            return []
        newest = self.frames[-1].time
        if abs(newest - self._tried) < min(0.1 + 0.05 * (newest - since), _LONGEST_PAUSE):
            return []
        self._tried, start = newest, max(since, newest - SPANS[-1])
        return [frame for frame in self.frames if frame.time >= start]

    def _by_ids(self, frames: list[Frame], log: MotionLog, belief: Belief) -> Found | None:
        if all(frame.ids.count(None) == len(frame.ids) for frame in frames):
            return None
        trail, used = trail_of(frames, log, self._config.motion, self._calibration, belief), 0
        for span in SPANS:
            views = [view for view in trail if view.frame.time >= self._tried - span]
            if len(views) > used and (found := self._search(views, belief)):
                twist = log.twist_at(found.time)
                doubt = mount_doubt(found.frames[0], twist, self._rig, self._calibration, belief)
                return found._replace(covariance=found.covariance + doubt)
            used = len(views)
        return None

    def _search(self, views: list[Footprint], belief: Belief) -> Found | None:
        pairs = [
            (view, index)
            for view in views
            for index, name in enumerate(view.frame.ids)
            if name is not None
        ]
        if not pairs:
            return None
        if len(pairs) > _MOST_CLUES:
            pairs = [pairs[i] for i in self._random.choice(len(pairs), _MOST_CLUES, replace=False)]
        rows = [self._clue(view, index, belief) for view, index in pairs]
        clues = Clues._make(map(np.array, zip(*rows, strict=True)))
        fix = search(clues, self._area, self._random)
        if fix is None:
            return None
        first = views[-1]
        lever = first.pose[0] ** 2 + first.pose[1] ** 2
        drift = first.position_variance + lever * fix.covariance[2, 2]
        covariance = _WIDENING * fix.covariance + np.diag([drift, drift, first.heading_variance])
        names = {view.frame.ids[index] for view, index in compress(pairs, fix.inliers)}
        return Found(
            first.frame.time,
            compose(fix.pose.tolist(), first.pose),
            0.5 * (covariance + covariance.T),
            [view.frame for view in reversed(views)],
            float(fix.inliers.mean()),
            len(names),
        )

    def _clue(self, view: Footprint, index: int, belief: Belief) -> tuple:
        frame, calibration = view.frame, self._calibration
        sensor = self._config.sensors[frame.sensor]
        seen = Sighting(*frame.sighting(index))
        errors = calibration.sensor(belief.mean, frame.sensor)
        doubts = calibration.sensor(belief.covariance.diagonal(), frame.sensor)
        mount_x, mount_y, mount_yaw = self._rig.mount_of(frame)
        x, y, heading = compose(view.pose, (*errors.shifted(mount_x, mount_y), mount_yaw))
        onboard = sensor.model == "onboard"

        distance, bearing, off_axis = corrected(errors, seen.range, seen.bearing)
        range_variance = sensor.range_sigma**2 + view.position_variance + doubts.range_offset
        range_variance += distance**2 * (doubts.range_scale + doubts.depth_share * off_axis**2)
        if seen.rise:  # Seen from below, a range says less of the distance in the plane.
            slant, blur = distance, 2 * abs(seen.rise) * math.sqrt(range_variance)
            distance = math.sqrt(max(slant**2 - seen.rise**2, 0.0))
            range_variance *= max(slant**2, seen.rise**2) / max(distance**2, blur)
        parallax = view.position_variance / (max(distance, 0.1) ** 2 if seen.has_range else 4.0)
        bearing_variance = sensor.bearing_sigma**2 + onboard * view.heading_variance + parallax
        bearing_variance += doubts.bearing_scale * bearing**2
        return (
            complex(seen.landmark_x, seen.landmark_y),
            *(complex(x, y), heading, distance, bearing + errors.yaw),
            seen.has_range / math.sqrt(range_variance),
            seen.has_bearing / math.sqrt(bearing_variance),
            onboard,
        )
