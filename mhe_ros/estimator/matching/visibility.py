"""Whether a sensor sees as many landmarks as it usually does."""

from __future__ import annotations

import math

_USUAL, _RECENT = 0.02, 0.3  # the weight of a frame in each mean
_MOST_MISSED = 7.0


class Visibility:
    """While the landmarks are hidden, what turns up near one of them is most likely a glint."""

    def __init__(self) -> None:
        self._usual = self._recent = 0.0  # matches in a frame

    def add(self, matches: int) -> None:
        self._recent += _RECENT * (matches - self._recent)
        if matches:
            self._usual += _USUAL * (matches - self._usual)

    @property
    def suspicion(self) -> float:
        """A factor on the density of false detections: e for each landmark missed, but for one."""
        return math.exp(min(max(self._usual - self._recent - 1, 0.0), _MOST_MISSED))
