"""What the recent frames saw, as one rigid figure of things that stood still.

A thing counts once, however often it was seen: seeing a false one again is no further evidence.
Points are complex, x + iy, in the frame of the pose that is sought.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

# Glints and passers-by are not seen in one place so often, nor for this share of the most.
LEAST_SIGHTINGS, _LEAST_SHARE = 3, 0.4
MOST_THINGS = 20
_SAME_THING = 12.0  # squared sigmas


class Constellation(NamedTuple):
    """Arrays with an entry for each thing."""

    point: np.ndarray
    ray: np.ndarray  # to it, from where it was seen
    along_variance: np.ndarray  # along that ray
    across_variance: np.ndarray
    stretch: np.ndarray  # how a sigma of the sensor's range scale would move it
    bends: np.ndarray  # the same for its other systematic errors, a column for each
    landmark: np.ndarray  # its row of the map if it has an id, else -1
    sightings: np.ndarray  # how often it was seen

    def take(self, chosen: np.ndarray) -> Constellation:
        return Constellation._make(column[chosen] for column in self)

    @property
    def variance(self) -> np.ndarray:
        return self.along_variance + self.across_variance


def lasting_things(frames: Sequence[Constellation]) -> Constellation:
    """Those seen most often, each as in the first of `frames` that has it."""
    seen = Constellation._make(np.concatenate(columns) for columns in zip(*frames, strict=True))
    along, across = seen.along_variance, seen.across_variance
    backwards, sightings, begin = np.exp(-1j * np.angle(seen.ray)), np.zeros(len(along)), 0
    for frame in frames:
        new, known = np.arange(begin, begin + len(frame.point)), np.flatnonzero(sightings)
        begin += len(new)
        if len(known):
            off = (seen.point[known] - seen.point[new, None]) * backwards[new, None]
            apart = off.real**2 / (along[new, None] + along[known])
            apart += off.imag**2 / (across[new, None] + across[known])
            apart[seen.landmark[new, None] != seen.landmark[known]] = np.inf
            again = apart.min(axis=1) < _SAME_THING
            sightings[known[apart.argmin(axis=1)[again]]] += 1
            new = new[~again]
        sightings[new] = 1
    order = np.lexsort((seen.variance, -sightings, seen.landmark < 0))
    lasting = sightings[order] >= max(LEAST_SIGHTINGS, _LEAST_SHARE * sightings.max())
    return seen._replace(sightings=sightings).take(order[lasting][:MOST_THINGS])
