"""A fit, with what was left out of it."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from ...estimator.inputs import LandmarkId
from .adjustment import Fit
from .metre import Metre


@dataclass
class Outcome:
    fit: Fit
    metre: Metre
    faulty_ids: dict[LandmarkId, str] = field(default_factory=dict)
    faulty_spots: list[tuple[np.ndarray, str]] = field(default_factory=list)  # by their sightings
    misplaced: dict[LandmarkId, float] = field(default_factory=dict)  # known, but so far off

    def faulty_sightings(self) -> Counter[str]:
        """How many each fault has cost."""
        drive, result = self.fit.drive, Counter[str]()
        counts = dict(zip(drive.names, np.bincount(drive.label + 1)[1:].tolist(), strict=True))
        for name, fault in self.faulty_ids.items():
            result[fault] += counts[name]
        for sightings, fault in self.faulty_spots:
            result[fault] += len(sightings)
        return result
