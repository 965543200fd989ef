"""One detection: what a perfect sensor would have read, and how well a landmark explains it."""

from __future__ import annotations

import math
from typing import Any

from .gaussian import TAU, Gaussian, observed, read, wrap
from .tables import Row, Scene, Tables

GATE = 16.0  # squared sigmas
_NEAREST = 1e-3  # m


def corrected(errors: Any, distance: float, bearing: float) -> tuple[float, float, float]:
    """A reading less the sensor's own errors, but for its yaw; and 1 − cos of its bearing."""
    bearing = wrap(bearing) / (1 + errors.bearing_scale)
    off_axis = 1 - math.cos(bearing)
    gain = (1 + errors.range_scale) * (1 - errors.depth_share * off_axis)
    return (distance - errors.range_offset) / (gain if gain > 0.1 else 0.1), bearing, off_axis


def correct_readings(tables: Tables, scene: Scene) -> float:
    """For each hypothesis. Returns how far from the first one's sensor a landmark may matter."""
    first, reach = read(tables.forecasts[0].pose), 0.0
    for parent in range(scene.hypotheses):
        forecast = tables.forecasts[parent]
        pose, doubts = read(forecast.pose), forecast.range_doubts
        ss, so, sd, oo, od, dd = doubts[0], doubts[1], doubts[2], doubts[3], doubts[4], doubts[5]
        away = math.hypot(pose.x - first.x, pose.y - first.y)
        position = pose.xx + pose.yy + 2 * scene.jolt[0] ** 2
        for index in range(scene.detections):
            seen, reading = tables.detections[parent, index], tables.readings[index]
            r, seen.bearing, off_axis = corrected(forecast, reading[0], reading[1])
            seen.range, d = r if r > _NEAREST else _NEAREST, -r * off_axis
            doubt = r * (r * ss + 2 * (so + d * sd)) + oo + d * (2 * od + d * dd)
            seen.range_variance = scene.range_variance + doubt
            seen.bearing_variance = scene.bearing_variance
            seen.bearing_variance += forecast.bearing_scale_variance * seen.bearing**2
            far = away + seen.range + math.sqrt(GATE * (position + seen.range_variance))
            reach = far if far > reach else reach
    return reach


def lands_at(pose: Gaussian, seen: Row) -> tuple[float, float]:
    direction = pose.yaw + seen.bearing
    return pose.x + seen.range * math.cos(direction), pose.y + seen.range * math.sin(direction)


def rough_misfit(pose: Gaussian, seen: Row, point: tuple[float, float], landmark: Row) -> float:
    """A cheap and generous gate for a detection that lands at `point`: infinite beyond it."""
    position = pose.xx + pose.yy + landmark.variance
    along = position + seen.range_variance
    anyway = along + position + seen.range**2 * (2 * pose.tt + seen.bearing_variance)
    apart = (landmark.x - point[0]) ** 2 + (landmark.y - point[1]) ** 2
    if not apart < GATE * anyway:
        return math.inf
    too_far = (math.hypot(landmark.x - pose.x, landmark.y - pose.y) - seen.range) ** 2 / along
    return apart / anyway + too_far if too_far < GATE else math.inf


def is_unsure(pose: Gaussian, seen: Row) -> bool:
    """Whether the range curves by more than its noise, over where the sensor may be."""
    return (pose.xx + pose.yy) ** 2 > seen.range**2 * seen.range_variance


def matched(pose: Gaussian, seen: Row, landmark: Row) -> tuple[float, Gaussian]:
    """What the match costs more than a false detection, and the pose given it."""
    ray = landmark.x - pose.x, landmark.y - pose.y
    misfit, widths, after = _update(pose, seen, landmark, ray, landmark.variance)
    if is_unsure(pose, seen):
        # Take the slopes where the match puts the sensor, and allow for the circle about the
        # landmark that it may still be anywhere on.
        x, y = lands_at(after, seen)
        variance = landmark.variance + 0.5 * ((after.xx + after.yy) / seen.range) ** 2
        misfit, widths, after = _update(pose, seen, landmark, (x - after.x, y - after.y), variance)
    cost = 0.5 * (misfit + math.log(widths)) + math.log(TAU) - seen.if_false
    return cost if misfit < GATE else math.inf, after


def _update(
    pose: Gaussian, seen: Row, landmark: Row, ray: tuple[float, float], variance: float
) -> tuple[float, float, Gaussian]:
    """With the slopes of this ray: the misfit, the determinant of its spread, and the new pose."""
    dx, dy = ray
    squared = dx * dx + dy * dy
    distance, origin_x, origin_y = math.sqrt(squared), landmark.x - dx, landmark.y - dy

    hx, hy = -dx / distance, -dy / distance
    range_error = seen.range - distance - hx * (pose.x - origin_x) - hy * (pose.y - origin_y)
    pose, along = observed(pose, (hx, hy, 0.0), range_error, seen.range_variance + variance)

    hx, hy = dy / squared, -dx / squared
    bearing_error = wrap(seen.bearing + pose.yaw - math.atan2(dy, dx))
    bearing_error -= hx * (pose.x - origin_x) + hy * (pose.y - origin_y)
    noise = seen.bearing_variance + variance / squared
    pose, across = observed(pose, (hx, hy, -1.0), bearing_error, noise)
    return range_error**2 / along + bearing_error**2 / across, along * across, pose
