"""A folder of CSV files as a recording."""

from __future__ import annotations

import heapq
import math
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import groupby
from operator import itemgetter
from pathlib import Path

import numpy as np

from ..errors import MheError
from ..estimator import Config
from ..estimator.inputs.inbox import Inbox
from ..files.maps import id_from_text
from ..files.tables import Table
from ..parameters.limits import MAX_BEARING, MAX_GAP, MAX_STAMP
from .recording import Delivery

_DEGREES = 0.1  # If this share of the angles is beyond a full turn, they are not radians.


class CsvRecording:
    def __init__(self, folder: Path, config: Config) -> None:
        files = {path.name.lower(): path for path in sorted(folder.iterdir())}
        for name in ("odometry.csv", "observations.csv"):
            if name not in files:
                raise MheError(f"{folder / name} is missing; and the folder is no bag")
        self.landmarks_file = files.get("landmarks.csv")
        self.dropped: Counter[str] = Counter()
        motion = Table(files["odometry.csv"], ("t", "v", "omega"))
        seen = Table(
            files["observations.csv"], ("t",), ("id", "range", "bearing", "arrival", "sensor")
        )
        if not motion.lines:
            raise MheError(f"{motion.path}: no rows")
        stamps, velocities = _stamps(motion, "t"), (motion.numbers(n) for n in ("v", "omega"))
        self._motion = np.column_stack([stamps, *velocities])[np.argsort(stamps, kind="stable")]
        self._observations, arrivals = _observations(seen, config)
        _check_gaps([(motion, stamps), (seen, arrivals)])
        self.start = float(np.min(arrivals, initial=stamps.min()))
        self.end = float(np.max(arrivals, initial=stamps.max()))
        self.truth = _truth(files["truth.csv"]) if "truth.csv" in files else np.empty((0, 4))

    def deliveries(self, estimator: Inbox) -> Iterator[Delivery]:
        return heapq.merge(self._moves(estimator), self._frames(estimator), key=itemgetter(0))

    def _moves(self, estimator: Inbox) -> Iterator[Delivery]:
        last = self._motion[-1, 0]
        for t, v, omega in self._motion.tolist():
            hold = math.inf if t < last else None  # A row holds until the next.
            yield t, partial(estimator.add_velocity, t, v, omega, hold=hold)

    def _frames(self, estimator: Inbox) -> Iterator[Delivery]:
        for (arrival, t, sensor), rows in groupby(self._observations, itemgetter(0, 1, 2)):
            yield arrival, partial(estimator.add_observations, t, [r[3:] for r in rows], sensor)


def _observations(table: Table, config: Config) -> tuple[list[tuple], np.ndarray]:
    """Sorted rows of arrival, t, sensor, id, range, bearing; and the arrivals as filed."""
    doubtful = [name for name in table.near_misses if name.startswith(("range", "bearing"))]
    if doubtful or not {"range", "bearing"} & set(table.columns):
        cause = f"the column {doubtful[0]} is in doubt; " if doubtful else ""
        raise MheError(f"{table.path}: {cause}expected range in m, bearing in rad, or both")
    stamps = _stamps(table, "t")
    arrivals = _stamps(table, "arrival", instead=stamps)
    if (early := np.flatnonzero(arrivals < stamps - 1.0)).size:
        raise table.error(
            early[0], "arrival is before t; it is a time on the same clock, not a delay"
        )
    ranges, bearings = table.numbers("range", may_be_empty=True), _angles(table, "bearing")
    texts = table.ids()
    ids = {text: id_from_text(text) if text.strip() else None for text in set(texts)}
    columns = (arrivals.tolist(), stamps.tolist(), _sensors(table, config))
    measured = ([ids[text] for text in texts], ranges.tolist(), bearings.tolist())
    rows = zip(*columns, *measured, strict=True)
    return sorted(rows, key=lambda row: (*row[:3], str(row[3]))), arrivals


def _sensors(table: Table, config: Config) -> list[str]:
    names = {sensor.name.lower(): sensor.name for sensor in config.sensors}
    if len(names) == 1:
        names[""] = config.sensors[0].name
    cells = [cell.strip().lower() for cell in table.columns.get("sensor", [""] * len(table.lines))]
    for row, cell in enumerate(cells):
        if cell not in names:
            listed = ", ".join(sensor.name for sensor in config.sensors)
            raise table.error(row, f"sensor is {cell!r}; the parameter sensors lists {listed}")
    return [names[cell] for cell in cells]


def _truth(path: Path) -> np.ndarray:
    table = Table(path, ("t", "x", "y"), ("yaw",))
    position = (table.numbers(name, may_be_empty=True) for name in "xy")
    rows = np.column_stack([_stamps(table, "t"), *position, _angles(table, "yaw", wrapped=False)])
    rows = rows[np.isfinite(rows[:, :3]).all(axis=1)]
    return rows[np.argsort(rows[:, 0], kind="stable")]


def _stamps(table: Table, name: str, instead: np.ndarray | None = None) -> np.ndarray:
    stamps = table.numbers(name, may_be_empty=instead is not None)
    if instead is not None:
        stamps = np.where(np.isnan(stamps), instead, stamps)
    for row in np.flatnonzero(~(np.abs(stamps) <= MAX_STAMP))[:1]:
        size = abs(stamps[row])
        unit = "nanoseconds" if size > 1e17 else "microseconds" if size > 1e14 else "milliseconds"
        cause = f"looks like {unit}; give seconds" if math.isfinite(size) else "is no time"
        raise table.error(row, f"{name} = {stamps[row]:.6g} {cause}")
    return stamps


def _angles(table: Table, name: str, wrapped: bool = True) -> np.ndarray:
    angles = table.numbers(name, may_be_empty=True)
    large = np.flatnonzero((np.abs(angles) > MAX_BEARING) & (np.abs(angles) <= 360))
    if wrapped and len(large) > _DEGREES * np.isfinite(angles).sum():
        raise table.error(
            large[0], f"{name} = {angles[large[0]]:g} looks like degrees; give radians"
        )
    return angles


def _check_gaps(files: list[tuple[Table, np.ndarray]]) -> None:
    times = np.sort(np.concatenate([stamps for _, stamps in files]))
    for index in np.flatnonzero(np.diff(times) > MAX_GAP)[:1]:
        # The stray row is on the side of the gap that has fewer.
        stray = times[index if 2 * (index + 1) < len(times) else index + 1]
        table, stamps = next(pair for pair in files if stray in pair[1])
        raise table.error(
            int(np.argmax(stamps == stray)),
            f"a gap of {times[index + 1] - times[index]:.6g} s in time, over the limit of "
            f"{MAX_GAP:g} s; are all stamps in seconds, not nanoseconds, and from one clock?",
        )
