"""Names landmarks that are not where the map says."""

from __future__ import annotations

from .frames import LandmarkId

# A rejection adds one and an acceptance takes three off, so only a landmark that is rejected
# more than three times in four climbs. Random wrong ids do not.
_NAMED, _HIGHEST, _ACCEPTED = 12, 24, 3


class Suspects:
    def __init__(self) -> None:
        self._scores: dict[LandmarkId, int] = {}

    @property
    def moved(self) -> list[LandmarkId]:
        return [name for name, score in self._scores.items() if score >= _NAMED]

    def forget(self) -> None:
        self._scores.clear()

    def judge(self, ids: list[LandmarkId], weights: list[float], doubted: float) -> int:
        """Takes the final weights of one frame, and returns the number of outliers."""
        scores, outliers = self._scores, 0
        if not scores and min(weights) >= doubted:
            return 0
        for name, weight in zip(ids, weights, strict=True):
            if weight < doubted:
                outliers += 1
                scores[name] = min(scores.get(name, 0) + 1, _HIGHEST)
            elif name in scores:
                scores[name] -= _ACCEPTED
                if scores[name] <= 0:
                    del scores[name]
        return outliers
