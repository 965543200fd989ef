"""Decides when the estimate is lost."""

from __future__ import annotations

from ..inputs import Frame
from ..tracking import Window
from .found import Found
from .match_rate import MatchRate

RECENT_OBSERVATIONS = 8
AGREEMENT = 0.6  # the share of them that is believed when all is well
PATIENCE = 0.5  # s of contradiction before a search
# Two landmarks can be mistaken together, so a pose that rests on so few has to wait longer.
CONVINCING_LANDMARKS, LONG_PATIENCE = 3, 5.0


class Contradiction:
    def __init__(self, landmarks: int) -> None:
        self._convincing = min(CONVINCING_LANDMARKS, landmarks)
        self._match_rate = MatchRate()
        self.since: float | None = None

    def agrees(self, window: Window) -> bool:
        """Whether the newest observations are believed, and as many as usual have been matched."""
        return window.believed_share(RECENT_OBSERVATIONS) >= AGREEMENT and self._match_rate.is_usual

    def lasts(self, window: Window, frames: list[Frame]) -> bool:
        """Looks at the newest observations. True if most have been rejected for a while."""
        self._match_rate.add(frames)
        latest = max(window.stages[-1].time, self._match_rate.time)
        if self.agrees(window):
            self.since = None
            return False
        if self.since is None:
            self.since = latest
        return latest - self.since >= PATIENCE

    def yields_to(self, found: Found, window: Window) -> bool:
        """Whether the search explains much more than the estimate does."""
        if not found.by_ids:
            share = self._match_rate.recent * window.believed_share(RECENT_OBSERVATIONS)
            return found.support >= 2 * share
        count = sum(len(frame.ids) - frame.ids.count(None) for frame in found.frames)
        share = window.believed_share(count)
        waited = window.stages[-1].time - (self.since or 0.0) >= LONG_PATIENCE
        return found.support >= share + 0.35 and (found.landmarks >= self._convincing or waited)
