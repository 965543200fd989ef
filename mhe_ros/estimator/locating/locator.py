"""Global localisation: keeps the recent frames, and searches them for the pose."""

from __future__ import annotations

import cmath
import math
from collections import deque
from itertools import compress
from typing import NamedTuple

import numpy as np

from ...geometry import Pose, along_arc, between, compose
from ...models.robot import Sighting
from ...parameters import Config
from ..calibration import Belief, Calibration
from ..inputs import Frame, MotionLog, Rig
from .pose_fit import Clues, search

SPANS = (1.0, 5.0, 20.0)  # s of frames; the shortest that settles the matter is used
_MOST_CLUES = 48
_MOST_HEADING_DRIFT = 0.35**2  # rad², beyond which the past is no longer rigid
_WIDENING = 9.0  # The frames are used again by the horizon, so the fix is only a loose prior.


class Found(NamedTuple):
    time: float  # of the first frame
    pose: Pose
    covariance: np.ndarray
    frames: list[Frame]
    support: float  # share of the observations that it explains
    landmarks: int  # different ones among them


class _Viewpoint(NamedTuple):
    """The base at an earlier frame, seen from the newest."""

    frame: Frame
    pose: Pose
    position_variance: float
    heading_variance: float


class Locator:
    def __init__(self, config: Config, rig: Rig, calibration: Calibration) -> None:
        self._config, self._calibration, self._rig = config, calibration, rig
        self.frames: deque[Frame] = deque(maxlen=2000)
        self._random = np.random.default_rng(0)
        self._tried = -math.inf

    def forget_before(self, time: float) -> None:
        while self.frames and self.frames[0].time < time:
            self.frames.popleft()

    def locate(self, log: MotionLog, since: float, belief: Belief) -> Found | None:
        """Uses the frames after `since`. The longer the search, the less often it tries."""
        if not self.frames:
            return None
        newest = self.frames[-1].time
        if abs(newest - self._tried) < min(0.1 + 0.05 * (newest - since), 1.0):
            return None
        self._tried = newest
        start = max(since, newest - SPANS[-1])
        frames = sorted((f for f in self.frames if f.time >= start), key=lambda f: -f.time)
        trail, used = self._trail(log, frames, belief), 0
        for span in SPANS:
            views = [view for view in trail if view.frame.time >= newest - span]
            if len(views) > used and (found := self._search(views, belief)):
                return found
            used = len(views)
        return None

    def _search(self, views: list[_Viewpoint], belief: Belief) -> Found | None:
        pairs = [(view, index) for view in views for index in range(len(view.frame.ids))]
        if len(pairs) > _MOST_CLUES:
            pairs = [pairs[i] for i in self._random.choice(len(pairs), _MOST_CLUES, replace=False)]
        rows = [self._clue(view, index, belief) for view, index in pairs]
        fix = search(Clues._make(map(np.array, zip(*rows, strict=True))), self._random)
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

    def _trail(self, log: MotionLog, frames: list[Frame], belief: Belief) -> list[_Viewpoint]:
        """Dead reckoning backwards from the newest frame, with the calibration and its doubt."""
        noise, calibration = self._config.motion, self._calibration
        errors = calibration.motion(belief.mean)
        doubts = calibration.motion(belief.covariance.diagonal())
        pose, trail = (0.0, 0.0, 0.0), []
        later = newest = log.at(frames[0].time) if frames else None
        for frame in frames:
            assert later and newest
            here, age = log.at(frame.time), frames[0].time - frame.time
            turn = here[2] - later[2]
            forward, left, _ = between((later[0], later[1], later[2] + 0.5 * turn), here)
            turn += errors.turn_scale * turn + errors.turn_bias * (here[3] - later[3])
            forward *= 1 + errors.speed_scale
            pose, later = along_arc(pose, forward, left + errors.travel_angle * forward, turn), here
            silence = newest[4] - here[4]
            heading = noise.turn_noise**2 * age + doubts.turn_scale * pose[2] ** 2 + silence
            heading += doubts.turn_bias * (newest[3] - here[3]) ** 2
            if heading > _MOST_HEADING_DRIFT:
                break
            position = max(noise.forward_noise, noise.lateral_noise) ** 2 * age + silence
            position += (pose[0] ** 2 + pose[1] ** 2) * (heading / 3 + doubts.speed_scale)
            trail.append(_Viewpoint(frame, pose, position, heading))
        return trail

    def _clue(self, view: _Viewpoint, index: int, belief: Belief) -> tuple:
        frame, calibration = view.frame, self._calibration
        sensor = self._config.sensors[frame.sensor]
        seen = Sighting(*frame.sightings[index].tolist())
        errors = calibration.sensor(belief.mean, frame.sensor)
        doubts = calibration.sensor(belief.covariance.diagonal(), frame.sensor)
        mount_x, mount_y, mount_yaw = self._rig.mount_of(frame)
        x, y, heading = compose(view.pose, (mount_x + errors.forward_offset, mount_y, mount_yaw))
        onboard = sensor.model == "onboard"

        bearing = cmath.phase(cmath.rect(1, seen.bearing)) / (1 + errors.bearing_scale)
        off_axis = 1 - math.cos(bearing)
        gain = max((1 + errors.range_scale) * (1 - errors.depth_share * off_axis), 0.1)
        distance = (seen.range - errors.range_offset) / gain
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
