"""One sensor's sightings on their way to the estimator: each from where its frame was then."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

import numpy as np

from ..estimator import Sensor
from ..estimator.inputs.inbox import CLOCK_SLACK, Inbox
from .axes import AxesJudge
from .mounts import Mount
from .notices import Notices
from .readers.sightings import Sightings
from .robot_frames import RobotFrames
from .transforms import Chain

_LONGEST_WAIT = 0.5  # s for a moving joint's next transform
_LONGEST_HOLD = 0.1  # s that its last one may stand in
_LONGEST_ARM = 1e3  # m
_MOST_WAITING = 1000
_MOST_FRAMES = 100


class _Waiting(NamedTuple):
    seen: Sightings
    t: float
    arrival: float


class SensorInput:
    def __init__(
        self, sensor: Sensor, estimator: Inbox, frames: RobotFrames, notices: Notices
    ) -> None:
        self._sensor, self._estimator = sensor, estimator
        self._frames, self._notices = frames, notices
        self._waiting: deque[_Waiting] = deque()
        self._mounts: dict[tuple[str, str], tuple[np.ndarray | None, Mount]] = {}
        self._judges: dict[str, AxesJudge] = {}

    def add(self, seen: Sightings, t: float, now: float) -> None:
        if len(self._waiting) < _MOST_WAITING:
            self._waiting.append(_Waiting(seen, t, now))
        else:
            self._notices.dropped["too much input for one cycle"] += 1
        self.flush(now)

    def flush(self, now: float) -> None:
        while self._waiting:
            seen, t, arrival = self._waiting[0]
            if now >= arrival - CLOCK_SLACK and not self._settle(seen, t, now - arrival, now):
                return
            self._waiting.popleft()

    def _settle(self, seen: Sightings, t: float, waited: float, now: float) -> bool:
        """Hands them over, or gives up on them. False if they are to wait."""
        sensor, frames, frame = self._sensor, self._frames, seen.frame
        if sensor.model != "onboard" or not frame or seen.to_base is not None:
            self._deliver(seen, t, seen.to_base if sensor.model == "onboard" else None)
        elif sensor.pose is not None:
            self._deliver(seen, t, _matrix(frames.on_robot(frame), t))
        elif not (chain := frames.seek(frame, now)):
            if frames.may_turn_up(frame, now):
                return False
            text = f"No transform {frames.base} → {frame} so far, and no {sensor.name}.pose"
            self._notices.warn(frame, "mount", f"{text}: taking it as zero.", standing=True)
            self._deliver(seen, t, None)
        elif t > chain.known_until and waited < _LONGEST_WAIT:
            return False
        elif t > chain.known_until + _LONGEST_HOLD:
            self._notices.dropped["observation with no transform at its stamp"] += len(seen.ids)
            text = f"{frames.base} → {frame} was moving, and TF has stopped telling of it"
            self._notices.warn(frame, "mount", f"{text}: leaving its messages out.", standing=True)
        else:
            self._notices.withdraw(frame, "mount")
            self._deliver(seen, t, _matrix(chain, t))
        return True

    def _deliver(self, seen: Sightings, t: float, to_base: np.ndarray | None) -> None:
        sensor, mount = self._sensor, self._mount_for(seen, to_base)
        observations = [
            (name, *mount.range_and_bearing(*value))
            if len(value) == 3
            else (name, value[0], mount.handedness * value[1])
            for name, value in zip(seen.ids, seen.values, strict=True)
        ]
        if sensor.mirrored:
            observations = [(name, distance, -bearing) for name, distance, bearing in observations]
        self._estimator.add_observations(
            t,
            observations,
            sensor.name,
            mount=(*(sensor.pose or mount.pose), mount.height + self._frames.base_height),
            times=None if seen.offsets is None else [t + offset for offset in seen.offsets],
            planar=all(len(value) == 3 for value in seen.values),
        )

    def _mount_for(self, seen: Sightings, to_base: np.ndarray | None) -> Mount:
        if len(self._mounts) > _MOST_FRAMES:
            self._mounts.clear()
            self._judges.clear()
        frame, axes = seen.frame, self._sensor.axes if seen.cartesian else "auto"
        if axes == "auto" and seen.cartesian:
            if frame not in self._judges:
                self._judges[frame] = AxesJudge(self._sensor, frame, self._notices)
            on_tf = to_base is not None and frame != self._frames.base
            axes = self._judges[frame].axes(seen, self._mount(frame, to_base, axes), on_tf)
        return self._mount(frame, to_base, axes)

    def _mount(self, frame: str, to_base: np.ndarray | None, axes: str) -> Mount:
        known = self._mounts.get((frame, axes))
        if known is None or known[0] is not to_base:
            possible = to_base is not None and np.abs(to_base[:3, 3]).max() < _LONGEST_ARM
            mount = Mount(frame, to_base if possible else None, axes)
            known = self._mounts[frame, axes] = to_base, mount
        return known[1]


def _matrix(chain: Chain | None, t: float) -> np.ndarray | None:
    return chain.at(t) if chain else None
