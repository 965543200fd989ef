"""False detections, and those that last, such as another robot or a person in a reflective vest.

Were each sighting of one a fresh surprise, any pose that puts a landmark there would win in the
end. So a hypothesis remembers what it called false, and expects to see it again nearby. They are
followed by dead reckoning: the pose on the map plays no part.
"""

from __future__ import annotations

import math

import numpy as np

from .gaussian import TAU, wrap
from .tables import FALSE, Row, Scene, Table

# New false detections in a frame, per radian and e-fold of range. That unit suits a tabletop and
# a car park alike.
FALSE_DENSITY = 0.02
SEEN_AGAIN = 0.9  # the chance that a stray is in the next frame too
SPEED = 0.3  # m/s, the sigma of its velocity
MEMORY = 3.0  # s
_RECOGNISED = 10.0  # times the density of new ones


def price_as_false(detections: Table, readings: np.ndarray, strays: Table, scene: Scene) -> float:
    """Sets what it costs to call each detection false, given these strays. Returns the sum."""
    total = 0.0
    for index in range(len(detections)):
        distance, bearing, most = readings[index, 0], readings[index, 1], 0.0
        for slot in range(len(strays)):
            density = _density(strays[slot], distance, bearing, scene)
            most = density if density > most else most
        # A match pays in every frame for the doubt in the calibration. So must a stray, or a
        # lone landmark would pass for one.
        seen = detections[index]
        most *= math.sqrt(scene.range_variance / seen.range_variance)
        most *= math.sqrt(scene.bearing_variance / seen.bearing_variance)
        seen.if_false = -math.log(scene.suspicion * FALSE_DENSITY / distance + most)
        total += seen.if_false
    return total


def remember(strays: Table, explanation: Row, readings: np.ndarray, scene: Scene) -> None:
    """What it calls false takes the place of those that were seen again, or else of the oldest."""
    for slot in range(len(strays)):
        for index in range(scene.detections):
            distance, bearing = readings[index, 0], readings[index, 1]
            if _density(strays[slot], distance, bearing, scene) * distance > (
                _RECOGNISED * FALSE_DENSITY
            ):
                strays[slot].time = -math.inf
    x, y, yaw = scene.reckoned
    for index in range(scene.detections):
        if explanation.matches[index] == FALSE:
            oldest = strays[0]
            for slot in range(len(strays)):
                oldest = strays[slot] if strays[slot].time < oldest.time else oldest
            distance, direction = readings[index, 0], yaw + readings[index, 1]
            oldest.time = scene.time
            oldest.x = x + distance * math.cos(direction)
            oldest.y = y + distance * math.sin(direction)


def _density(stray: Row, distance: float, bearing: float, scene: Scene) -> float:
    """Of a reading, if it is this stray again."""
    age = abs(scene.time - stray.time)
    if age > MEMORY:
        return 0.0
    (x, y, yaw), (forward_noise, turn_noise) = scene.reckoned, scene.motion_noise
    squared = (stray.x - x) ** 2 + (stray.y - y) ** 2 + 1e-6
    # A sensor's errors mostly repeat from one frame to the next, so they count only once.
    moved = (SPEED * age) ** 2 + forward_noise**2 * age
    along = scene.range_variance + moved
    misfit = (distance - math.sqrt(squared)) ** 2 / along
    if misfit > 50.0:
        return 0.0
    across = scene.bearing_variance + moved / squared + turn_noise**2 * age
    misfit += wrap(bearing + yaw - math.atan2(stray.y - y, stray.x - x)) ** 2 / across
    return SEEN_AGAIN * math.exp(-0.5 * misfit) / (TAU * math.sqrt(along * across))
