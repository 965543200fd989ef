"""Matches the detections of one frame to the map, jointly.

Each match sharpens the pose, by a Kalman update, before the next is weighed; so the matches must
fit each other, and not only the prior. Costs are negative log likelihoods.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

from .gaussian import Detection, Spread, spread_of, squared_sigmas, update
from .landmark_index import LandmarkIndex, Neighbour

__all__ = ["Detection", "Explanation", "match_frame", "match_if_clear", "spread_of"]

GATE = 16.0  # squared sigmas
MARGIN = 12.0  # An explanation that costs this much more than the best is given up.
_WIDTH, _MOST_CANDIDATES = 48, 24  # explanations at once; landmarks that a detection may be
_MOST_BRANCHINGS = 32
PINNED = 3  # matches that fix a pose, and check it too
FALSE_DENSITY = 0.02  # new false detections in a frame, per radian and e-fold of range
_LOG_TAU = math.log(math.tau)

Pair = tuple[float, int, Neighbour]  # a rough misfit, the detection and the landmark


class Explanation(NamedTuple):
    cost: float
    matches: dict[int, int]  # index of a detection → row of the map; the others are false
    pose: Sequence[float]  # of the sensor, given these matches
    spread: Spread
    examined: bool = True  # False if the pose is too unsure to tell anything of the detections


def match_frame(
    pose: Sequence[float],
    spread: Spread,
    detections: Sequence[Detection],
    landmarks: LandmarkIndex,
    false_costs: Sequence[float] | None = None,
) -> list[Explanation]:
    """The likely explanations of what a sensor at `pose` detected, the likeliest first.

    `false_costs` says what it costs to call each detection false, if not `false_cost`.
    """
    false_costs = false_costs or [false_cost(detection.range) for detection in detections]
    nothing = Explanation(sum(false_costs), {}, pose, spread)
    pairs = _possible_pairs(pose, spread, detections, landmarks)
    if clear := _clear(nothing, pairs, detections, false_costs):
        return [clear]
    candidates: dict[int, list[Neighbour]] = {}
    for _, index, landmark in pairs:
        candidates.setdefault(index, []).append(landmark)
    order, beam = sorted(candidates, key=lambda index: len(candidates[index])), [nothing]
    if order and len(candidates[order[:PINNED][-1]]) > _MOST_CANDIDATES:
        # Some of so many rivals would be lost, and the rest would seem surer than they are.
        return [nothing._replace(examined=False)]
    for index in order[:_MOST_BRANCHINGS]:
        beam = _branch(beam, index, detections[index], false_costs[index], candidates[index])
    if any(_is_unsure(spread, detection) for detection in detections):
        again = (_polished(one, nothing, detections, landmarks, false_costs) for one in beam)
        beam = sorted({frozenset(one.matches.items()): one for one in again}.values(), key=_cost)
    return beam


def match_if_clear(
    pose: Sequence[float], spread: Spread, detections: Sequence[Detection], landmarks: LandmarkIndex
) -> Explanation | None:
    """The quick part of `match_frame`: the only explanation, if there is plainly only one."""
    if len(detections) < PINNED:
        return None
    false_costs = [false_cost(detection.range) for detection in detections]
    pairs = _possible_pairs(pose, spread, detections, landmarks)
    return _clear(Explanation(sum(false_costs), {}, pose, spread), pairs, detections, false_costs)


def _clear(
    best: Explanation,
    pairs: list[Pair],
    detections: Sequence[Detection],
    false_costs: Sequence[float],
) -> Explanation | None:
    """Takes the pairs as they come. A rival pose would have to rest on those that are left."""
    if not PINNED <= len(pairs) <= 2 * len(detections) - 2:
        return None
    for _, index, landmark in pairs:
        if index not in best.matches:
            after = _with_match(best, index, detections[index], false_costs[index], landmark)
            best = after if after and after.cost < best.cost else best
    return best if len(best.matches) >= max(PINNED, len(pairs) - len(best.matches) + 2) else None


def false_cost(distance: float) -> float:
    """Of a detection that nothing foretold. This density suits a tabletop and a car park alike."""
    return math.log(distance / FALSE_DENSITY)


def _possible_pairs(
    pose: Sequence[float], spread: Spread, detections: Sequence[Detection], landmarks: LandmarkIndex
) -> list[Pair]:
    """A cheap and generous gate. The best come first."""
    x, y, yaw = pose
    position, heading = spread[0] + spread[3] + landmarks.most_variance, spread[5]
    pairs = []
    for index, (distance, bearing, range_variance, bearing_variance) in enumerate(detections):
        seen_x, seen_y = (
            x + distance * math.cos(yaw + bearing),
            y + distance * math.sin(yaw + bearing),
        )
        along = position + range_variance
        anyway = along + position + distance * distance * (2 * heading + bearing_variance)
        for landmark in landmarks.near(seen_x, seen_y, math.sqrt(GATE * anyway)):
            _, landmark_x, landmark_y, _ = landmark
            dx, dy = landmark_x - seen_x, landmark_y - seen_y
            if (apart := (dx * dx + dy * dy) / anyway) < GATE:
                too_far = (math.hypot(landmark_x - x, landmark_y - y) - distance) ** 2 / along
                if too_far < GATE:
                    pairs.append((apart + too_far, index, landmark))
    pairs.sort()
    return pairs


def _branch(
    beam: list[Explanation], index: int, seen: Detection, if_false: float, near: list[Neighbour]
) -> list[Explanation]:
    """Every explanation so far, with every reading of one more detection."""
    grown = []
    for before in beam:
        is_open = len(before.matches) < PINNED
        tried = near if is_open else _nearest(before.pose, seen, near)
        readings = [before]
        readings += filter(None, (_with_match(before, index, seen, if_false, at) for at in tried))
        grown += readings if is_open else [min(readings, key=_cost)]
    grown.sort(key=_cost)
    return [one for one in grown[:_WIDTH] if one.cost < grown[0].cost + MARGIN]


def _nearest(pose: Sequence[float], seen: Detection, near: list[Neighbour]) -> list[Neighbour]:
    point = complex(pose[0], pose[1]) + cmath.rect(seen.range, pose[2] + seen.bearing)
    return sorted(near, key=lambda at: abs(complex(at[1], at[2]) - point))[:3]


def _polished(
    rough: Explanation,
    nothing: Explanation,
    detections: Sequence[Detection],
    landmarks: LandmarkIndex,
    false_costs: Sequence[float],
) -> Explanation:
    """Matches again from where it ended. From afar, the slopes were off and matches were missed."""
    if len(rough.matches) < PINNED:
        return rough
    way = 0.5 * squared_sigmas(rough.pose, nothing.pose, nothing.spread)
    best = nothing._replace(cost=nothing.cost + way, pose=rough.pose)
    for _, index, landmark in _possible_pairs(rough.pose, rough.spread, detections, landmarks):
        if index not in best.matches:
            after = _with_match(best, index, detections[index], false_costs[index], landmark)
            best = after if after and (after.cost < best.cost or index in rough.matches) else best
    return best


def _is_unsure(spread: Spread, seen: Detection) -> bool:
    """Whether the range curves by more than its noise, over where the sensor may be."""
    return (spread[0] + spread[3]) ** 2 > seen.range**2 * seen.range_variance


def _with_match(
    before: Explanation, index: int, seen: Detection, if_false: float, landmark: Neighbour
) -> Explanation | None:
    """None if the landmark is taken, or beyond the gate."""
    row, landmark_x, landmark_y, variance = landmark
    _, matches, pose, spread, _ = before
    if row in matches.values():
        return None
    after = update(pose, spread, seen, landmark, landmark_x - pose[0], landmark_y - pose[1])
    if after and _is_unsure(spread, seen):
        # Take the slopes where the match puts the sensor, and allow for the circle about the
        # landmark that it may still be anywhere on.
        *_, (_, _, yaw), (xx, _, _, yy, _, _) = after
        ray = cmath.rect(seen.range, yaw + seen.bearing)
        landmark = row, landmark_x, landmark_y, variance + 0.5 * ((xx + yy) / seen.range) ** 2
        after = update(pose, spread, seen, landmark, ray.real, ray.imag)
    if after is None or not after[0] < GATE:
        return None
    misfit, widths, pose, spread = after
    cost = before.cost - if_false + 0.5 * (misfit + math.log(widths)) + _LOG_TAU
    return Explanation(cost, {**matches, index: row}, pose, spread)


def _cost(explanation: Explanation) -> float:
    return explanation.cost
