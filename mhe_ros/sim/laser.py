"""A spinning 2D laser among walls and cylinders. Points are complex numbers."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

BEAMS = 1440
SWEEP_TIME = 0.05  # s
ANGLES = np.linspace(-math.pi, math.pi, BEAMS, endpoint=False)
_NEAREST, _FURTHEST = 0.1, 30.0  # m
_RANGE_NOISE = 0.01  # m
_WALL, _REFLECTOR = 400.0, 2000.0  # intensities, head on
_WALKER_RADIUS = 0.15  # m


class LaserScan(NamedTuple):
    """The fields of the ROS message after its header, in their order."""

    angle_min: float
    angle_max: float
    angle_increment: float
    time_increment: float
    scan_time: float
    range_min: float
    range_max: float
    ranges: np.ndarray
    intensities: np.ndarray


@dataclass(frozen=True)
class Hall:
    outlines: Sequence[Sequence[complex]]  # the corners of its walls, and of each rack
    reflectors: Sequence[complex]
    radius: float  # of a reflector
    walker: Callable[[float], complex]  # where somebody in a reflective vest is at a time

    def in_sight(self, t: float, origin: complex) -> list[complex]:
        """The centres of what shines, the walker included, that nothing hides from `origin`."""
        centres, radii = self._cylinders(t)
        distances = np.abs(centres - origin)
        origins = np.full(len(centres), origin)
        reach, _ = self._cast(t, origins, (centres - origin) / distances)
        return centres[reach > distances - radii - 1e-6].tolist()

    def scan(
        self, t: float, origins: np.ndarray, headings: np.ndarray, noise: np.ndarray
    ) -> LaserScan:
        """Each beam has its own origin and heading, and two standard normal numbers."""
        ranges, intensities = self._cast(t, origins, np.exp(1j * (headings + ANGLES)))
        ranges += _RANGE_NOISE * noise[0]
        intensities *= np.exp(0.1 * noise[1])
        layout = (-math.pi, float(ANGLES[-1]), math.tau / BEAMS, SWEEP_TIME / BEAMS, SWEEP_TIME)
        arrays = ranges.astype(np.float32), intensities.astype(np.float32)
        return LaserScan(*layout, _NEAREST, _FURTHEST, *arrays)

    def _cylinders(self, t: float) -> tuple[np.ndarray, np.ndarray]:
        radii = [self.radius] * len(self.reflectors) + [_WALKER_RADIUS]
        return np.array([*self.reflectors, self.walker(t)]), np.array(radii)

    def _cast(
        self, t: float, origins: np.ndarray, directions: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The range and intensity of each ray. In a ray's own frame, it is the real axis."""

        def seen(points: np.ndarray) -> np.ndarray:
            return (points - origins[:, None]) * directions.conj()[:, None]

        ranges, intensities = np.full(len(origins), np.inf), np.zeros(len(origins))

        def hit(rays: np.ndarray, distances: np.ndarray, brightness: np.ndarray) -> None:
            ahead = distances > 0
            np.minimum.at(ranges, rays[ahead], distances[ahead])
            first = distances == ranges[rays]
            intensities[rays[first]] = brightness[first]

        a = seen(np.concatenate(self.outlines))
        b = seen(np.concatenate([[*corners[1:], corners[0]] for corners in self.outlines]))
        crossing = np.nonzero((a.imag > 0) != (b.imag > 0))
        a, wall = a[crossing], b[crossing] - a[crossing]
        facing = np.abs(wall.imag / wall)
        hit(crossing[0], a.real - a.imag * wall.real / wall.imag, _WALL * (0.4 + 0.6 * facing))

        centres, radii = self._cylinders(t)
        centres = seen(centres)
        rays, which = np.nonzero(np.abs(centres.imag) < radii)
        centres, radii = centres[rays, which], radii[which]
        depth = np.sqrt(radii**2 - centres.imag**2)
        hit(rays, centres.real - depth, _REFLECTOR * (0.6 + 0.4 * depth / radii))
        return ranges, intensities
