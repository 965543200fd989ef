"""False detections that last, such as another robot or a person in a reflective vest.

Were each sighting of one a fresh surprise, any pose that puts a landmark there would win in the
end. So a hypothesis remembers what it called false, and expects to see it again nearby.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ...geometry import between, compose
from ...models.robot import Viewpoint
from ...parameters import Motion
from ..inputs import MotionLog
from .joint import FALSE_DENSITY

SEEN_AGAIN = 0.9  # the chance that a stray is in the next frame too
SPEED = 0.3  # m/s, the sigma of its velocity
MEMORY = 3.0  # s
MOST_STRAYS = 16


class Stray(NamedTuple):
    time: float
    mount: tuple[float, float, float]
    range: float
    bearing: float


Strays = tuple[Stray, ...]


class StrayOdds:
    """How well earlier strays foretell the detections of one frame. The pose plays no part."""

    def __init__(
        self,
        noise: Motion,
        log: MotionLog,
        time: float,
        view: Viewpoint,
        readings: list[tuple[float, float]],
    ) -> None:
        self._noise, self._log, self._time, self._view = noise, log, time, view
        self._readings, self._mount = readings, (view.mount_x, view.mount_y, view.mount_yaw)
        self._densities: dict[Stray, list[float]] = {}  # Hypotheses share most of their strays.

    def false_costs(self, strays: Strays) -> list[float]:
        columns = zip([0.0] * len(self._readings), *map(self._foretold, strays), strict=True)
        return [
            -math.log(FALSE_DENSITY / distance + max(densities))
            for (distance, _), densities in zip(self._readings, columns, strict=True)
        ]

    def after(self, strays: Strays, matches: dict[int, int]) -> Strays:
        """What a hypothesis with these matches remembers next."""
        kept = [stray for stray in strays if not self._superseded(stray)]
        for index, reading in enumerate(self._readings):
            if index not in matches:
                kept.append(Stray(self._time, self._mount, *reading))
        return tuple(kept[-MOST_STRAYS:])

    def _superseded(self, stray: Stray) -> bool:
        """Forgotten, or known to have been seen again."""
        pairs = zip(self._readings, self._densities.get(stray, ()), strict=False)
        return self._time - stray.time > MEMORY or (
            stray in self._densities and any(d * r > 10 * FALSE_DENSITY for (r, _), d in pairs)
        )

    def _foretold(self, stray: Stray) -> list[float]:
        """The density of each reading, if it is this stray again."""
        if stray not in self._densities:
            self._densities[stray] = self._spread_out(stray)
        return self._densities[stray]

    def _spread_out(self, stray: Stray) -> list[float]:
        noise, view, age = self._noise, self._view, abs(self._time - stray.time)
        if age > MEMORY:
            return [0.0] * len(self._readings)
        then = compose(self._log.at(stray.time), stray.mount)
        offset = stray.range * math.cos(stray.bearing), stray.range * math.sin(stray.bearing), 0.0
        x, y, _ = between(compose(self._log.at(self._time), self._mount), compose(then, offset))
        distance, bearing = max(math.hypot(x, y), 1e-3), math.atan2(y, x)
        # A sensor's errors mostly repeat from one frame to the next, so they count only once.
        moved = (SPEED * age) ** 2 + noise.forward_noise**2 * age
        along = view.range_variance + moved
        across = view.bearing_variance + moved / distance**2 + noise.turn_noise**2 * age
        peak, tau = SEEN_AGAIN / (math.tau * math.sqrt(along * across)), math.tau
        misfits = (
            (r - distance) ** 2 / along + math.remainder(b - bearing, tau) ** 2 / across
            for r, b in self._readings
        )
        return [peak * math.exp(-0.5 * misfit) for misfit in misfits]
