"""The intensity that parts reflectors from walls, in whatever unit the scanner has."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from ...errors import MheError

_MEMORY = 100  # scans


class Threshold:
    """Learns from the scans. Most beams hit walls, so the quartiles describe those."""

    def __init__(self) -> None:
        self._scans = 0
        self._lower = self._upper = 0.0
        self._peaks: deque[float] = deque(maxlen=_MEMORY)
        self._varied = False

    def __call__(self, intensities: np.ndarray) -> float:
        """Takes in the intensities of a scan's echoes. Reflectors are brighter than the result."""
        ordered, count = np.sort(intensities), len(intensities)
        lower, upper, peak = map(ordered.item, (count // 4, 3 * count // 4, -1))
        self._scans += 1
        self._varied |= peak > ordered.item(0)
        if self._scans > _MEMORY and not self._varied:
            raise MheError(
                f"all its intensities are {peak:g}, so reflectors cannot be told from walls; "
                "switch intensities on in the driver, or set sensor.scan.find to poles"
            )
        share = 1 / min(self._scans, _MEMORY)
        self._lower += share * (lower - self._lower)
        self._upper += share * (upper - self._upper)
        # Tukey's far fence; where walls differ widely, that could lie beyond the scanner's scale.
        fence = self._upper + min(3 * (self._upper - self._lower), abs(self._upper))
        if peak > fence:
            self._peaks.append(peak)
        if not self._peaks:
            return fence
        # Midway, by ratio, between walls and reflectors: that leaves out what is merely shiny.
        reflector = sorted(self._peaks)[len(self._peaks) // 2]
        return max(fence, math.sqrt(max(self._upper * reflector, 0.0)))
