"""Decides when the estimate is lost."""

from __future__ import annotations

from ..tracking import Window
from .locator import Found

RECENT_OBSERVATIONS = 8
AGREEMENT = 0.6  # the share of them that is believed when all is well
PATIENCE = 0.5  # s of contradiction before a search
# Two landmarks can be mistaken together, so a pose that rests on so few has to wait longer.
CONVINCING_LANDMARKS, LONG_PATIENCE = 3, 5.0


class Contradiction:
    def __init__(self, landmarks: int) -> None:
        self._convincing = min(CONVINCING_LANDMARKS, landmarks)
        self.since: float | None = None

    def lasts(self, window: Window) -> bool:
        """Looks at the newest observations. True if most have been rejected for a while."""
        latest = window.stages[-1].time
        if window.believed_share(RECENT_OBSERVATIONS) >= AGREEMENT:
            self.since = None
            return False
        if self.since is None:
            self.since = latest
        return latest - self.since >= PATIENCE

    def yields_to(self, found: Found, window: Window) -> bool:
        """Whether the search explains much more than the estimate does."""
        share = window.believed_share(sum(len(frame.ids) for frame in found.frames))
        waited = window.stages[-1].time - (self.since or 0.0) >= LONG_PATIENCE
        return found.support >= share + 0.35 and (found.landmarks >= self._convincing or waited)
