"""Matches the detections of one frame to the map, jointly.

Each match sharpens the pose, by a Kalman update, before the next is weighed; so the matches must
fit each other, and not only the prior. Costs are negative log likelihoods. All is in plain floats:
at this size NumPy's calls would cost more than the arithmetic.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from .landmark_index import LandmarkIndex, Neighbour

GATE = 16.0  # squared sigmas
MARGIN = 12.0  # An explanation that costs this much more than the best is given up.
MOST_EXPLANATIONS = 24
PINNED = 3  # matches that fix a pose, and check it too
FALSE_DENSITY = 0.02  # new false detections in a frame, per radian and e-fold of range
_LOG_TAU = math.log(math.tau)

Spread = tuple[float, float, float, float, float, float]  # a covariance: xx, xy, xθ, yy, yθ, θθ


class Detection(NamedTuple):
    range: float
    bearing: float
    range_variance: float
    bearing_variance: float


class Explanation(NamedTuple):
    cost: float
    matches: dict[int, int]  # index of a detection → row of the map; the others are false
    pose: Sequence[float]  # of the sensor, given these matches
    spread: Spread


def match_frame(
    pose: Sequence[float],
    spread: Spread,
    detections: Sequence[Detection],
    landmarks: LandmarkIndex,
    if_doubtful: Callable[[], Sequence[float]] | None = None,
) -> list[Explanation]:
    """The likely explanations of what a sensor at `pose` detected, the likeliest first.

    `if_doubtful` is asked what it costs to call each detection false, unless the frame is clear.
    """
    false_costs: Sequence[float] = [false_cost(detection.range) for detection in detections]
    nothing = Explanation(sum(false_costs), {}, pose, spread)
    pairs = _possible_pairs(pose, spread, detections, landmarks)
    greedy = nothing
    for _, index, landmark in pairs:
        if index not in greedy.matches:
            greedy = _cheaper(greedy, index, detections[index], false_costs[index], landmark)
    # A rival pose would have to rest on the pairs that are left.
    left = len(pairs) - len(greedy.matches)
    if len(greedy.matches) >= max(PINNED, left + 2):
        return [greedy]

    candidates: dict[int, list[Neighbour]] = {}
    for _, index, landmark in pairs:
        candidates.setdefault(index, []).append(landmark)
    false_costs = if_doubtful() if if_doubtful else false_costs
    beam = [nothing._replace(cost=sum(false_costs))]
    if min(map(len, candidates.values()), default=0) > MOST_EXPLANATIONS:
        return beam  # Some of so many rivals would be lost, and the rest seem surer than they are.
    for index in sorted(candidates, key=lambda index: len(candidates[index])):
        beam = _branch(beam, index, detections[index], false_costs[index], candidates[index])
    return beam


def false_cost(distance: float) -> float:
    """Of a detection that nothing foretold. This density suits a tabletop and a car park alike."""
    return math.log(distance / FALSE_DENSITY)


def spread_of(covariance: Sequence[Sequence[float]]) -> Spread:
    (xx, xy, xt), (_, yy, yt), (_, _, tt) = covariance
    return float(xx), float(xy), float(xt), float(yy), float(yt), float(tt)


def _possible_pairs(
    pose: Sequence[float], spread: Spread, detections: Sequence[Detection], landmarks: LandmarkIndex
) -> list[tuple[float, int, Neighbour]]:
    """A cheap and generous gate: a rough misfit, the detection and the landmark; best first."""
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
        readings = [before]
        readings += filter(None, (_with_match(before, index, seen, if_false, at) for at in near))
        grown += readings if len(before.matches) < PINNED else [min(readings, key=_cost)]
    grown.sort(key=_cost)
    return [one for one in grown[:MOST_EXPLANATIONS] if one.cost < grown[0].cost + MARGIN]


def _cheaper(
    before: Explanation, index: int, seen: Detection, if_false: float, landmark: Neighbour
) -> Explanation:
    after = _with_match(before, index, seen, if_false, landmark)
    return after if after and after.cost < before.cost else before


def _with_match(
    before: Explanation, index: int, seen: Detection, if_false: float, landmark: Neighbour
) -> Explanation | None:
    """None if the landmark is taken, or beyond the gate."""
    row, landmark_x, landmark_y, variance = landmark
    x, y, yaw = before.pose
    if row in before.matches.values():
        return None
    update = _update(before, seen, landmark, landmark_x - x, landmark_y - y)
    spread = before.spread
    if update and (spread[0] + spread[3]) ** 2 > seen.range**2 * seen.range_variance:
        # So unsure a position needs the slopes of where the match puts it, and allowance for the
        # circle about the landmark that it may still be anywhere on.
        *_, (_, _, yaw), (xx, _, _, yy, _, _) = update
        ray = cmath.rect(seen.range, yaw + seen.bearing)
        landmark = row, landmark_x, landmark_y, variance + 0.5 * ((xx + yy) / seen.range) ** 2
        update = _update(before, seen, landmark, ray.real, ray.imag)
    if update is None or not update[0] < GATE:
        return None
    misfit, widths, pose, spread = update
    cost = before.cost - if_false + 0.5 * (misfit + math.log(widths)) + _LOG_TAU
    return Explanation(cost, {**before.matches, index: row}, pose, spread)


def _update(
    before: Explanation, seen: Detection, landmark: Neighbour, dx: float, dy: float
) -> tuple[float, float, Sequence[float], Spread] | None:
    """With the slopes of the ray (dx, dy): the misfit, det S, and the new pose and spread."""
    _, _, (x, y, yaw), (xx, xy, xt, yy, yt, tt) = before
    _, landmark_x, landmark_y, variance = landmark
    squared = dx * dx + dy * dy
    if squared < 1e-12:
        return None
    distance, off_x, off_y = math.sqrt(squared), x + dx - landmark_x, y + dy - landmark_y

    # The range first. Its slope is (hx, hy, 0), and (px, py, pt) is the covariance times that.
    hx, hy = -dx / distance, -dy / distance
    range_error = seen.range - distance - hx * off_x - hy * off_y
    px, py, pt = xx * hx + xy * hy, xy * hx + yy * hy, xt * hx + yt * hy
    range_variance = abs(hx * px + hy * py) + seen.range_variance + variance
    kx, ky, kt = px / range_variance, py / range_variance, pt / range_variance
    xx, xy, xt = xx - kx * px, xy - kx * py, xt - kx * pt
    yy, yt, tt = yy - ky * py, yt - ky * pt, tt - kt * pt
    step_x, step_y, yaw = kx * range_error, ky * range_error, yaw + kt * range_error

    # Then the bearing, whose slope is (hx, hy, -1).
    hx, hy = dy / squared, -dx / squared
    bearing_error = math.remainder(seen.bearing + yaw - math.atan2(dy, dx), math.tau)
    bearing_error -= hx * (off_x + step_x) + hy * (off_y + step_y)
    px, py, pt = xx * hx + xy * hy - xt, xy * hx + yy * hy - yt, xt * hx + yt * hy - tt
    bearing_variance = abs(hx * px + hy * py - pt) + seen.bearing_variance + variance / squared
    kx, ky, kt = px / bearing_variance, py / bearing_variance, pt / bearing_variance
    return (
        range_error * range_error / range_variance + bearing_error * bearing_error / bearing_variance,
        range_variance * bearing_variance,
        (x + step_x + kx * bearing_error, y + step_y + ky * bearing_error, yaw + kt * bearing_error),
        (xx - kx * px, xy - kx * py, xt - kx * pt, yy - ky * py, yt - ky * pt, tt - kt * pt),
    )


def _cost(explanation: Explanation) -> float:
    return explanation.cost
