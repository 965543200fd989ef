"""Decides when the estimate is lost, and remembers the calibration from before."""

from __future__ import annotations

from collections import deque

from ..calibration.priors import Belief
from ..tracking.window import Window
from .locator import Found

RECENT_OBSERVATIONS = 8
AGREEMENT = 0.6  # the share of them that is believed when all is well
PATIENCE = 0.5  # s of contradiction before a search
# Two landmarks can be mistaken together, so a pose that rests on so few has to wait longer.
CONVINCING_LANDMARKS, LONG_PATIENCE = 3, 5.0
_SNAPSHOT_PERIOD = 5.0  # s


class Watchdog:
    def __init__(self, landmarks: int) -> None:
        self._convincing = min(CONVINCING_LANDMARKS, landmarks)
        self._snapshots: deque[tuple[float, Belief]] = deque(maxlen=3)
        self.contradicted_since: float | None = None
        self._latest = 0.0

    def restart(self, time: float, belief: Belief) -> None:
        self._snapshots.clear()
        self._snapshots.append((time, belief))
        self.contradicted_since = None

    @property
    def trusted_belief(self) -> Belief:
        """From a while ago: before it gives up, a lost estimate bends the calibration."""
        return self._snapshots[0][1]

    def is_lost(self, window: Window) -> bool:
        self._latest, recent = window.stages[-1].time, RECENT_OBSERVATIONS
        if window.believes_newest(recent) or _believed(window, recent) >= AGREEMENT:
            self.contradicted_since = None
            if self._latest > self._snapshots[-1][0] + _SNAPSHOT_PERIOD:
                self._snapshots.append((self._latest, window.belief))
            return False
        if self.contradicted_since is None:
            self.contradicted_since = self._latest
        return self._latest - self.contradicted_since >= PATIENCE

    def accepts(self, found: Found, window: Window) -> bool:
        """Whether the search explains much more than the estimate does."""
        share = _believed(window, sum(len(frame.ids) for frame in found.frames))
        waited = self._latest - (self.contradicted_since or 0.0) >= LONG_PATIENCE
        return found.support >= share + 0.35 and (found.landmarks >= self._convincing or waited)


def _believed(window: Window, at_least: int) -> float:
    """The share of the newest observations that is believed."""
    count, believed, doubted = 0, 0, window.doubted
    for _, weights in window.weighted_frames():
        count += len(weights)
        believed += len(weights) if min(weights) >= doubted else sum(w >= doubted for w in weights)
        if count >= at_least:
            break
    return believed / count if count else 1.0
