"""Statistics of the errors that observations are left with when they leave the horizon."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from ...models.robot import Sighting
from ...parameters import Config
from ..inputs import Frame, sightings_of

_MEASURED = [Sighting._fields.index(name) for name in ("has_range", "has_bearing")]
_BATCH = 50  # frames
_BATCHES_KEPT = 40
_KURTOSIS = 3.0  # the most that Gaussian errors give, for range, bearing or both


class Residuals:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._fresh: list[Frame] = []
        self._fresh_errors = bytearray()
        # Rows of sensor, range error and bearing error, in sigmas; NaN if not measured.
        self._batches: deque[np.ndarray] = deque(maxlen=_BATCHES_KEPT)
        self._moments: deque[tuple[int, float, float]] = deque(maxlen=_BATCHES_KEPT)

    def add(self, frame: Frame, residuals: memoryview) -> bool:
        """True when the statistics have moved on."""
        self._fresh.append(frame)
        self._fresh_errors += residuals
        if len(self._fresh) < _BATCH:
            return False
        batch, self._fresh, self._fresh_errors = self._fresh_rows(), [], bytearray()
        squared = np.nansum(batch[:, 1:] ** 2, axis=1)
        squared = squared[squared < 2 * self._config.outlier_threshold**2]
        self._batches.append(batch)
        self._moments.append((len(squared), float(squared.sum()), float(squared @ squared)))
        return True

    @property
    def heavy_tailed(self) -> bool:
        """Whether the kurtosis, outliers aside, is three standard errors above a Gaussian's."""
        count, second, fourth = map(sum, zip(*self._moments, strict=True))
        return count > 0 and fourth * count > (_KURTOSIS + 3 * math.sqrt(24 / count)) * second**2

    def medians(self) -> dict[str, float]:
        """The median size of the errors, outliers included, over the last 2,000 frames."""
        sensors, *columns = np.concatenate([*self._batches, self._fresh_rows()]).T
        result = {}
        for index, sensor in enumerate(self._config.sensors):
            sigmas = {"range": sensor.range_sigma, "bearing": sensor.bearing_sigma}
            for (name, sigma), errors in zip(sigmas.items(), columns, strict=True):
                if len(sizes := np.abs(errors[(sensors == index) & np.isfinite(errors)])):
                    result[f"{sensor.name}.{name}"] = sigma * _median(sizes)
        return result

    def _fresh_rows(self) -> np.ndarray:
        if not self._fresh:
            return np.empty((0, 3))
        frames, errors = self._fresh, np.frombuffer(self._fresh_errors).reshape(-1, len(_MEASURED))
        sensors = np.repeat([f.sensor for f in frames], [len(f.ids) for f in frames])
        measured = sightings_of(frames)[:, _MEASURED] > 0
        return np.column_stack([sensors, np.where(measured, errors, np.nan)])


def _median(values: np.ndarray) -> float:
    """Reorders them. `np.median` takes several times as long."""
    upper = len(values) // 2
    values.partition(upper)
    return 0.5 * float(values[: len(values) - upper].max() + values[upper])
