"""Runs an estimator over a recording, causally, at the node's rate."""

from __future__ import annotations

import math
import time
from array import array
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ..errors import MheError
from ..estimator import Config, Estimate, Estimator
from ..geometry import between, compose
from .bag_recording import BagRecording
from .bags import is_bag
from .csv_recording import CsvRecording
from .recording import Recording
from .tracks import track_row

MAX_CYCLES = 20_000_000
_LOOK_PERIOD = 2.0  # s between looks at the warnings, some of which pass
_ROUNDING = 5e-7  # s; stamps since 1970 are no finer


@dataclass(frozen=True)
class Replay:
    track: np.ndarray  # rows as in `tracks.COLUMNS`
    dead_reckoning: np.ndarray  # t, x, y, yaw, from the first estimate on
    cycle_seconds: np.ndarray
    warnings: dict[str, float] = field(default_factory=dict)  # each with when it began, in s


def open_recording(
    path: Path, config: Config, message_folders: Sequence[Path] = (), truth: str | None = None
) -> Recording:
    """`truth` is the topic of a bag to score against."""
    if is_bag(path):
        return BagRecording(path, message_folders, truth)
    if not path.is_dir():
        cause = "not a recording" if path.exists() else "not found"
        raise MheError(f"{path}: {cause}; give a bag, or a folder of CSV files")
    if truth:
        raise MheError(f"--truth names a topic, but {path} is no bag; its truth is truth.csv")
    return CsvRecording(path, config)


def replay(
    recording: Recording,
    estimator: Estimator,
    progress: Callable[[range], Iterable[int]] = lambda cycles: cycles,
) -> Replay:
    rate = estimator.config.rate
    cycles = math.ceil((recording.end - recording.start) * rate - 1e-4) + 1
    if cycles > MAX_CYCLES:
        raise MheError(f"the recording needs {cycles} cycles, over the limit of {MAX_CYCLES}")
    deliveries = recording.deliveries(estimator)
    waiting = next(deliveries, None)
    track, reckoned, seconds = array("d"), array("d"), array("d")
    origin, look_every = None, math.ceil(_LOOK_PERIOD * rate)
    warnings: dict[str, float] = {}
    for cycle in progress(range(cycles)):
        now = recording.start + cycle / rate
        while waiting and waiting[0] <= now + _ROUNDING:
            waiting[1]()
            waiting = next(deliveries, None)
        began = time.perf_counter()
        estimate: Estimate | None = estimator.update(now)
        seconds.append(time.perf_counter() - began)
        if (cycles - 1 - cycle) % look_every == 0:
            for text in estimator.report().warnings:
                warnings.setdefault(text, cycle / rate)
        if estimate and (odometry := estimator.odometry_pose(now)):
            track.extend(track_row(estimate))
            origin = origin or (estimate.pose.tolist(), odometry)
            reckoned.extend((now, *compose(origin[0], between(origin[1], odometry))))
    tracks = np.reshape(track, (-1, 10)), np.reshape(reckoned, (-1, 4))
    return Replay(*tracks, np.array(seconds), warnings)
