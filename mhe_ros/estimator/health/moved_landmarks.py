"""Names landmarks that are not where the map says."""

from __future__ import annotations

from ..inputs import LandmarkId

# A landmark's score rises with each rejection, and falls when it is believed. It also falls when
# another is rejected: wrong ids spread over the whole map, while a moved landmark stands out.
_NAMED, _HIGHEST, _BELIEVED, _OTHER_REJECTED = 12.0, 24.0, 3.0, 0.25


class MovedLandmarks:
    def __init__(self) -> None:
        self._scores: dict[LandmarkId, float] = {}

    @property
    def named(self) -> list[LandmarkId]:
        return [name for name, score in self._scores.items() if score >= _NAMED]

    def judge(self, ids: list[LandmarkId], rejected: list[LandmarkId]) -> None:
        """Takes the final verdict on one frame."""
        scores = self._scores
        if not (scores or rejected):
            return
        for name in (scores.keys() & ids).difference(rejected):
            scores[name] -= _BELIEVED
        for name in rejected:
            scores[name] = min(scores.get(name, 0.0) + 1 + _OTHER_REJECTED, _HIGHEST)
        fall = _OTHER_REJECTED * len(rejected)
        # One that is named stays so while it is out of sight.
        fallen = {name: s if s >= _NAMED else s - fall for name, s in scores.items()}
        self._scores = {name: score for name, score in fallen.items() if score > 0}
