"""From a `LaserScan` to the range, bearing and time of each landmark in it."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ...errors import MheError
from ...parameters.sensor import Scan
from .sweep import Clusters, Sweep, rolled
from .threshold import Threshold

SCAN = "sensor_msgs/msg/LaserScan"
_ROUGHNESS = 0.1  # m by which neighbouring echoes of one object may differ
_WIDEST = 0.5  # m, of a landmark whose radius is not given
_DEPTH = math.pi / 4  # radii by which a cylinder's axis lies behind the mean of its echoes
_BOTH_SIDES = np.array([[-1], [1]])


class Detections(NamedTuple):
    """In the scanner's own frame, with a row for each landmark."""

    ranges: np.ndarray  # to its centre
    bearings: np.ndarray
    offsets: np.ndarray  # s from the message's stamp to its beams


class ScanDetector:
    """Keep one for each scanner: it learns what intensity that scanner's reflectors have."""

    def __init__(self, settings: Scan) -> None:
        self._settings, self._learn = settings, Threshold()
        self.threshold = settings.min_intensity  # as last used
        self.widths = np.empty(0)  # of the last detections, m

    def __call__(self, message: Any) -> Detections:
        sweep, self.widths = Sweep(message), np.empty(0)
        if self._settings.find == "poles":
            return self._poles(sweep)
        return self._reflectors(sweep, np.asarray(message.intensities))

    def _reflectors(self, sweep: Sweep, intensities: np.ndarray) -> Detections:
        if len(intensities) != len(sweep.ranges):
            raise MheError(
                f"it has {len(intensities) or 'no'} intensities for its {len(sweep.ranges)} beams, "
                "and reflectors are found by them; switch intensities on in the driver, "
                "or set sensor.scan.find to poles"
            )
        usable, radius = sweep.echoed & np.isfinite(intensities), self._settings.radius
        if not np.count_nonzero(usable):
            return _nothing()
        if self._settings.min_intensity is None:
            self.threshold = self._learn(intensities[usable])
            bright = intensities > self.threshold
        else:
            bright = intensities >= self._settings.min_intensity
        beams = (usable & bright).nonzero()[0]
        if len(beams) == 0:
            return _nothing()
        clusters = Clusters(sweep, beams, _ROUGHNESS + 2 * radius)
        narrow = clusters.widths < _WIDEST + 2 * radius + 2 * clusters.spacings
        # A beam that only grazes a reflector is dimmer, and its range is less sure.
        weights = np.maximum(intensities[clusters.beams], 1e-9, dtype=float)
        chosen = clusters.whole(narrow)
        if np.count_nonzero(clusters.several) < len(chosen):
            chosen &= ~_ghosts(clusters)
        return self._centres(clusters, chosen, weights, radius)

    def _poles(self, sweep: Sweep) -> Detections:
        beams, radius = sweep.echoed.nonzero()[0], self._settings.radius
        if len(beams) == 0:
            return _nothing()
        clusters = Clusters(sweep, beams, max(_ROUGHNESS, radius))
        least, most = (radius, 3 * radius) if radius else (0.0, _WIDEST)
        widths, slack = clusters.widths, clusters.spacings
        fitting = (widths > least - slack) & (widths < most + 2 * slack) & clusters.several
        chosen = clusters.whole(fitting) & _in_front(clusters, len(sweep.ranges))
        return self._centres(clusters, chosen, None, radius or widths[chosen] / 2)

    def _centres(
        self, clusters: Clusters, chosen: np.ndarray, weights: np.ndarray | None, radius: Any
    ) -> Detections:
        points, offsets = clusters.means(weights)
        points, self.widths = points[chosen], clusters.widths[chosen]
        bearings = np.arctan2(points.imag, points.real)
        return Detections(np.abs(points) + _DEPTH * radius, bearings, offsets[chosen])


def _ghosts(clusters: Clusters) -> np.ndarray:
    """A beam that clips a reflector's edge may be as bright, with a range far behind it."""
    first, beams, ranges = clusters.first, clusters.beams, clusters.ranges
    beside = (_BOTH_SIDES + first) % len(beams)
    behind = (np.abs(beams[beside] - beams[first]) == 1) & (ranges[beside] < ranges[first])
    return ~clusters.several & (behind[0] | behind[1])


def _in_front(clusters: Clusters, beam_count: int) -> np.ndarray:
    """The beams on both sides pass it by. A piece of wall between two shadows fails this."""
    first, last, ranges = clusters.first, clusters.last, clusters.ranges
    before = rolled(last, 1)
    # A beam or two are often lost at an edge; more than that is open space.
    open_space = (clusters.beams[first] - clusters.beams[before] - 1) % beam_count > 2
    nearer = ranges[first] < ranges[before]
    return (open_space | nearer) & rolled(open_space | ~nearer, -1)


def _nothing() -> Detections:
    return Detections(np.empty(0), np.empty(0), np.empty(0))
