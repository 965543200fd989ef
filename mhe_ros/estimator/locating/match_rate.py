"""How many of the detections without an id find a landmark: lately, and as a rule."""

from __future__ import annotations

import math
from collections import deque

from ..inputs import Frame
from ..matching import PINNED

_RECENT_DETECTIONS = 16
_LEARNING = 0.02  # the weight of a frame in what is usual


class MatchRate:
    """False detections are normal, so only a rate far below the usual speaks against the pose."""

    def __init__(self) -> None:
        self._counts: deque[tuple[int, int]] = deque()  # matched and all, of each recent frame
        self._matched = self._all = 0
        self._usual = 0.6
        self.time = -math.inf  # of the newest frame

    @property
    def recent(self) -> float:
        return self._matched / self._all if self._all else 1.0

    @property
    def is_usual(self) -> bool:
        return self.recent >= 0.5 * self._usual

    def add(self, frames: list[Frame]) -> None:
        for frame in frames:
            if frame.matches is None and not self._all:
                continue  # So far all have had ids.
            matched, count = len(frame.matched.ids) if frame.matched else 0, len(frame.ids)
            matched = count if frame.matches is None else matched
            if matched >= PINNED:
                self._usual += _LEARNING * (matched / count - self._usual)
            self._counts.append((matched, count))
            self._matched, self._all, self.time = (
                self._matched + matched,
                self._all + count,
                frame.time,
            )
            while self._all - self._counts[0][1] >= _RECENT_DETECTIONS:
                matched, count = self._counts.popleft()
                self._matched, self._all = self._matched - matched, self._all - count
