"""Every way in which a constellation roughly fits the map.

Two of its things are laid on every pair of landmarks that are as far apart. The others follow one
by one, each onto the nearest landmark, and each match improves the fit: a complex linear
regression, landmark ≈ a · point + b, whose |a| takes up the error of the range scale.
"""

from __future__ import annotations

from collections.abc import Generator, Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..inputs import Area
from ..matching import LandmarkIndex
from .constellation import MOST_THINGS, Constellation

LEAST_MATCHES = 3
CONTENDING = 2  # A placement with this many fewer matches than the best is still a rival.
_GATE = 12.0  # squared distance over total variance
_MISS = 6.0  # what a thing without a landmark costs, in the same unit
_SCALES = np.array([-3.0, 3.0])  # sigmas
_MOST_BASES = 12
_BLOCK = 256  # landmarks whose pairs are listed at once
_BATCH = 1024  # placements that grow at once
_CALL = 100  # the work of a round of NumPy calls, in look-ups
_HASH = np.random.default_rng(0).integers(1 << 40, size=MOST_THINGS)


class Placements(NamedTuple):
    rows: np.ndarray  # for each placement and thing: its row of the map, or -1
    costs: np.ndarray  # roughly the negative log likelihoods
    possible: np.ndarray  # whether the robot may then be inside the area

    def take(self, chosen: np.ndarray) -> Placements:
        return Placements._make(column[chosen] for column in self)

    @property
    def matches(self) -> np.ndarray:
        return (self.rows >= 0).sum(axis=1)


def placements(
    things: Constellation, landmarks: LandmarkIndex, area: Area
) -> Generator[int, None, Placements]:
    """Returns them best first. It yields the work of each batch, in look-ups of a landmark."""
    count = len(things.point)
    needed = max(LEAST_MATCHES, (count + 1) // 2) - 1
    batches = [Placements(np.empty((0, count), int), np.empty(0), np.empty(0, bool))]
    for tried, base in enumerate(_bases(things)):
        if tried > 2 * (count - needed) - 1:
            break  # A contender misses too few things to have spoilt all those bases.
        growth = _Growth(things, base, landmarks, area)
        for pairs in _pairs_like(things, base, landmarks):
            batch = growth.grow(pairs, count - needed)
            needed = max(needed, batch.matches.max(initial=0) - CONTENDING)
            batches.append(batch.take(batch.matches >= needed))
            yield growth.work + _BLOCK
        batches = [_distinct(batches)]  # All at once, that would hold up a cycle on a large map.
        yield len(batches[0].costs)
    (found,) = batches
    if (found.matches[found.possible] == found.matches.max(initial=0)).any():
        found = found.take(found.possible)  # Else the area is wrong, and that should be told.
    return found.take(np.argsort(found.costs))


def _distinct(batches: list[Placements]) -> Placements:
    found = Placements._make(np.concatenate(columns) for columns in zip(*batches, strict=True))
    # Equal rows are found far sooner by one number each.
    return found.take(np.unique(found.rows @ _HASH[: found.rows.shape[1]], return_index=True)[1])


def _bases(things: Constellation) -> Iterator[list[int]]:
    """Pairs of things, which share as few as can be. Short ones fit the fewest places."""
    point, variance, used = things.point, things.variance, [0] * len(things.point)
    lengths = {(i, j): abs(point[i] - point[j]) for i, j in combinations(range(len(point)), 2)}
    # A pair that is not much longer than its error points nowhere.
    pairs = [(i, j) for (i, j), d in lengths.items() if d * d > 25 * (variance[i] + variance[j])]
    for _ in range(min(_MOST_BASES, len(pairs))):
        i, j = min(pairs, key=lambda pair: (used[pair[0]] + used[pair[1]], lengths[pair]))
        pairs.remove((i, j))
        used[i], used[j] = used[i] + 1, used[j] + 1
        yield [i, j]


def _pairs_like(
    things: Constellation, base: list[int], landmarks: LandmarkIndex
) -> Iterator[np.ndarray]:
    """Batches of pairs of landmarks that the two things may be."""
    two = things.take(np.array(base))
    length = abs(two.point[0] - two.point[1])
    variance = two.variance.sum() + abs(two.stretch[0] - two.stretch[1]) ** 2
    slack = np.sqrt(_GATE * (variance + (np.abs(two.bends[0] - two.bends[1]) ** 2).sum()))
    for begin in range(0, len(landmarks.points), _BLOCK):
        pairs = landmarks.pairs(slice(begin, begin + _BLOCK), length - slack, length + slack)
        pairs = pairs[((two.landmark < 0) | (two.landmark == pairs)).all(axis=1)]
        yield from np.array_split(pairs, 1 + len(pairs) // _BATCH)


class _Growth:
    """Grows many placements at once from one base. Each is the five sums of its regression."""

    def __init__(
        self, things: Constellation, base: list[int], landmarks: LandmarkIndex, area: Area
    ) -> None:
        self._base, self._landmarks, self._known = base, landmarks, things.landmark
        self._area, self._robot = area, -things.point[base].mean()
        self._point = things.point + self._robot
        self._variance = things.variance + (np.abs(things.bends) ** 2).sum(axis=1)
        self._scale_variance = float(np.abs(things.stretch / things.ray).max()) ** 2
        self.work = 0

    def grow(self, pairs: np.ndarray, most_misses: int) -> Placements:
        base, variance, self.work = self._base, self._variance, 0
        sums = self._terms(base[0], pairs[:, 0], 1 / variance[base[0]])
        sums += self._terms(base[1], pairs[:, 1], 1 / variance[base[1]])
        misses = np.zeros(len(pairs), int)
        for thing in np.argsort(np.abs(self._point)):
            if thing not in base and len(misses):
                (nearest,), (misfit,), (doubt,) = self._match(sums, [thing])
                # A poor match may be a false one, and must not lead the rest astray.
                weight = (misfit < _GATE) / (variance[thing] + doubt * np.maximum(misfit - 2, 0))
                sums += self._terms(thing, nearest, weight)
                misses += misfit >= _GATE
                sums, misses = sums[:, misses <= most_misses], misses[misses <= most_misses]
        return self._settle(sums)

    def _settle(self, sums: np.ndarray) -> Placements:
        """Matches every thing again by the finished fit. A landmark goes to the best claim."""
        rows, misfit, _ = self._match(sums, list(range(len(self._point))))
        beaten = ((rows[:, None] == rows) & (misfit[:, None] > misfit)).any(axis=1)
        fits = (misfit < _GATE) & ~beaten
        cost = np.where(fits, misfit, _MISS).sum(axis=0)
        robot, doubt = self._placed(sums, self._robot)
        possible = self._area.distance(robot.real, robot.imag) ** 2 < _GATE * doubt
        found = Placements(np.where(fits, rows, -1).T, cost, possible)
        return found.take(fits.sum(axis=0) >= LEAST_MATCHES)

    def _match(self, sums: np.ndarray, things: list[int]) -> tuple[np.ndarray, ...]:
        """By thing and placement: the nearest landmark, its misfit, and the variance of the fit."""
        expected, doubt = self._placed(sums, self._point[things, None])
        known, nearest = self._known[things, None], self._landmarks.nearest(expected)
        nearest = np.where(known < 0, nearest, known)
        apart = np.abs(self._landmarks.complex_points[nearest] - expected) ** 2
        self.work += expected.size + _CALL
        return nearest, apart / (doubt + self._variance[things, None]), doubt

    def _placed(self, sums: np.ndarray, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where each placement puts a point on the map, and the variance of that."""
        weight = sums[0].real
        centre, square, place, product = sums[1:] / weight
        spread = square.real - np.abs(centre) ** 2
        slope, arm = (product - place * centre.conj()) / spread, point - centre
        trust = self._scale_variance / (self._scale_variance + 0.5 / (spread * weight))
        scale = 1 + np.clip(trust * (np.abs(slope) - 1), *_SCALES * self._scale_variance**0.5)
        expected = place + scale * np.exp(1j * np.angle(slope)) * arm
        return expected, (1 + np.abs(arm) ** 2 / spread) / weight

    def _terms(self, thing: int, rows: np.ndarray, weight: np.ndarray) -> np.ndarray:
        """What one match adds to the sums."""
        point, place = self._point[thing], self._landmarks.complex_points[rows]
        terms = 1, point, abs(point) ** 2, place, place * point.conjugate()
        return weight * np.array(np.broadcast_arrays(*terms))
