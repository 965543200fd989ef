"""Matches the detections of one frame to the map, jointly.

Each match sharpens the pose, by a Kalman update, before the next is weighed; so the matches must
fit each other, and not only the prior. Every search starts from `nothing`, the explanation that
calls all detections false, and leaves what it finds in the beam.
"""

from __future__ import annotations

import math

from .detections import is_unsure, lands_at, matched, rough_misfit
from .gaussian import Gaussian, moved_to, read, squared_sigmas, write
from .tables import FALSE, Row, Search, Table

MARGIN = 12.0  # An explanation that costs this much more than the best is given up.
PINNED = 3  # matches that fix a pose, and check it too
_MOST_CANDIDATES = 24  # landmarks that each of those may be


def match_jointly(search: Search, nothing: Row, detections: Table, landmarks: Table) -> int:
    """Returns the number of likely explanations."""
    if match_if_clear(search, nothing, detections, landmarks):
        return 1
    search.beam[0], size, unsure = nothing, 1, False
    for rank in range(len(detections)):
        index = _least_ambiguous(detections)
        seen = detections[index]
        if rank < PINNED and seen.candidates > _MOST_CANDIDATES:
            # Some of so many rivals would be lost, and the rest would seem surer than they are.
            search.beam[0] = nothing
            search.beam[0].examined = False
            return 1
        if seen.candidates > 0:
            size = _branch(search, size, index, seen, landmarks)
        seen.candidates, unsure = 0, unsure or is_unsure(read(nothing.pose), seen)
    for slot in range(size if unsure else 0):
        if search.beam[slot].matched >= PINNED:
            search.beam[slot] = _polished(search, search.beam[slot], nothing, detections, landmarks)
    return size


def match_if_clear(search: Search, nothing: Row, detections: Table, landmarks: Table) -> bool:
    """Takes the pairs as they come. A rival pose would have to rest on those that are left."""
    pairs = _list_pairs(search.pairs, read(nothing.pose), detections, landmarks)
    if not PINNED <= pairs <= 2 * len(detections) - 2:
        return False
    search.beam[0] = nothing
    best = search.beam[0]
    _take_pairs(best, search.pairs[:pairs], nothing, detections, landmarks)
    return best.matched >= PINNED and best.matched >= pairs - best.matched + 2


def likeliest(explanations: Table) -> int:
    best = 0
    for slot in range(len(explanations)):
        best = slot if explanations[slot].cost < explanations[best].cost else best
    return best


def _list_pairs(pairs: Table, pose: Gaussian, detections: Table, landmarks: Table) -> int:
    """Those within the rough gate, the best first. Also counts each detection's candidates."""
    size = 0
    for index in range(len(detections)):
        seen = detections[index]
        seen.candidates, point = 0, lands_at(pose, seen)
        for near in range(len(landmarks)):
            misfit = rough_misfit(pose, seen, point, landmarks[near])
            if misfit == math.inf:
                continue
            seen.candidates += 1
            if size < len(pairs):
                size += 1
            elif misfit >= pairs[size - 1].misfit:
                continue
            slot = size - 1
            while slot > 0 and pairs[slot - 1].misfit > misfit:
                pairs[slot], slot = pairs[slot - 1], slot - 1
            pairs[slot].misfit, pairs[slot].detection, pairs[slot].landmark = misfit, index, near
    return size


def _take_pairs(one: Row, pairs: Table, earlier: Row, detections: Table, landmarks: Table) -> None:
    """Each that lowers the cost, or whose detection an `earlier` explanation has matched."""
    for slot in range(len(pairs)):
        index, landmark = pairs[slot].detection, landmarks[pairs[slot].landmark]
        if one.matches[index] == FALSE and not _is_taken(one, landmark):
            cost, pose = matched(read(one.pose), detections[index], landmark)
            if cost < (0.0 if earlier.matches[index] == FALSE else math.inf):
                _add_match(one, index, landmark, cost, pose)


def _branch(search: Search, size: int, index: int, seen: Row, landmarks: Table) -> int:
    """Every explanation so far, with every reading of one more detection; if pinned, the best."""
    beam, grown, count = search.beam, search.grown, 0
    for slot in range(size):
        before = beam[slot]
        pose, own = read(before.pose), _slot_for(grown, count, before.cost)
        if own >= 0:
            grown[own], count = before, count + (own == count)
        point = lands_at(pose, seen)
        for near in range(len(landmarks)):
            landmark = landmarks[near]
            if rough_misfit(pose, seen, point, landmark) == math.inf or _is_taken(before, landmark):
                continue
            cost, after = matched(pose, seen, landmark)
            if before.matched < PINNED or own < 0:
                own = _slot_for(grown, count, before.cost + cost)
            elif not before.cost + cost < grown[own].cost:
                continue
            if own >= 0:
                grown[own], count = before, count + (own == count)
                _add_match(grown[own], index, landmark, cost, after)
    size, limit = 0, grown[likeliest(grown[:count])].cost + MARGIN
    for slot in range(count):
        if grown[slot].cost < limit:
            beam[size], size = grown[slot], size + 1
    return size


def _slot_for(explanations: Table, count: int, cost: float) -> int:
    """The next free one, or else that of the least likely; -1 if none is worth giving."""
    if count < len(explanations):
        return count if cost < math.inf else -1
    worst = 0
    for slot in range(count):
        worst = slot if explanations[slot].cost > explanations[worst].cost else worst
    return worst if cost < explanations[worst].cost else -1


def _polished(search: Search, rough: Row, nothing: Row, detections: Table, landmarks: Table) -> Row:
    """Matches again from where it ended. From afar, the slopes were off and matches were missed."""
    prior, end = read(nothing.pose), read(rough.pose)
    search.grown[0] = nothing
    again = search.grown[0]
    again.cost += 0.5 * squared_sigmas(prior, end)
    write(again.pose, moved_to(prior, end))
    pairs = _list_pairs(search.pairs, end, detections, landmarks)
    _take_pairs(again, search.pairs[:pairs], rough, detections, landmarks)
    return again


def _least_ambiguous(detections: Table) -> int:
    """Of those that have candidates, if any has."""
    best = 0
    for index in range(len(detections)):
        candidates, fewest = detections[index].candidates, detections[best].candidates
        best = index if fewest == 0 or 0 < candidates < fewest else best
    return best


def _is_taken(one: Row, landmark: Row) -> bool:
    index, left = 0, one.matched
    while left > 0 and one.matches[index] != landmark.row:
        index, left = index + 1, left - (one.matches[index] != FALSE)
    return left > 0


def _add_match(one: Row, index: int, landmark: Row, cost: float, pose: Gaussian) -> None:
    one.matches[index] = landmark.row
    one.matched, one.cost = one.matched + 1, one.cost + cost
    write(one.pose, pose)
