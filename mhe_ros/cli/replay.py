"""`mhe-ros replay` and `mhe-ros smooth`."""

from __future__ import annotations

import time
from argparse import Namespace
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..errors import MheError
from ..estimator import Config, Estimator, Smoother, config_from_parameters
from ..files.maps import read_map
from ..files.parameter_files import (
    later_winning,
    parse_assignment,
    read_parameters,
    write_calibration,
)
from ..files.text import check_writable
from ..recordings.plots import check_plot_file, plot_track
from ..recordings.replay import open_recording, replay
from ..recordings.tracks import check_track_file, track_row, write_track
from . import summary


def run(arguments: Namespace) -> None:
    config = read_config(arguments)
    calibration_file = arguments.save_calibration
    _check_outputs(arguments, config)
    recording = open_recording(arguments.log, config, arguments.msg_path, arguments.truth)
    map_file = config.landmarks_file or recording.landmarks_file
    if not map_file:
        raise MheError(f"{arguments.log} has no landmarks.csv; give -p landmarks_file:=FILE")
    kind = Smoother if arguments.command == "smooth" else Estimator
    estimator = kind(read_map(map_file), config)

    began = time.perf_counter()
    result = replay(recording, estimator, _progress)
    lines = summary.timing(recording.end - recording.start, time.perf_counter() - began, result)
    track, report = result.track, estimator.report()
    report = replace(report, dropped={**report.dropped, **recording.dropped})
    if len(track) == 0:
        dropped = f" Dropped: {summary.counts(report.dropped)}." if report.dropped else ""
        advice = "; ".join(result.warnings) or "set initial_pose"
        raise MheError(f"the observations never fixed the pose; {advice}.{dropped}")
    compared = {"dead reckoning": result.dead_reckoning}
    if isinstance(estimator, Smoother):
        began, smoothed = time.perf_counter(), estimator.smooth()
        lines += summary.smoothing(smoothed, time.perf_counter() - began)
        compared["causal estimate"] = track
        track = np.array([track_row(estimate) for estimate in smoothed.track])
        dropped_now = {**report.dropped, "outlier": smoothed.outliers}
        report = replace(report, calibration=smoothed.calibration, dropped=dropped_now)
    lines += summary.accuracy(track, compared, recording.truth) + summary.health(report)
    lines += summary.warnings(result, report)

    if arguments.plot:
        plot_track(
            arguments.plot, track, recording.truth, result.dead_reckoning, estimator.landmarks
        )
    if calibration_file:
        write_calibration(calibration_file, report.calibration)
    if arguments.output:
        write_track(arguments.output, track)
    written = [str(path) for path in (arguments.output, arguments.plot, calibration_file) if path]
    summary.show(lines + [("wrote", ", ".join(written))] * bool(written))


def read_config(arguments: Namespace) -> Config:
    """From the parameter files in their order, and then the assignments; later ones win."""
    assigned = dict(parse_assignment(text) for text in arguments.param)
    sources = [(file, read_parameters(file)) for file in arguments.params]
    merged = later_winning([*(values for _, values in sources), assigned])
    try:
        return config_from_parameters(merged)
    except MheError as error:
        words = str(error).replace(";", " ").split()
        files = [
            file for file, values in sources for n in values if n in words[:5] and n not in assigned
        ]
        raise MheError(f"{files[-1]}: {error}" if files else error) from None


def _check_outputs(arguments: Namespace, config: Config) -> None:
    names = ("odometry.csv", "observations.csv", "landmarks.csv", "truth.csv")
    inputs = [
        Path(config.landmarks_file),
        *arguments.params,
        *(arguments.log / n for n in names),
        arguments.log,
    ]
    for path, check in (
        (arguments.output, check_track_file),
        (arguments.plot, check_plot_file),
        (arguments.save_calibration, check_writable),
    ):
        if path:
            check(path)
            if path.resolve() in (file.resolve() for file in inputs):
                raise MheError(f"{path}: that is an input, and would be overwritten")
    if arguments.save_calibration and not config.calibrate:
        raise MheError("--save-calibration needs calibrate:=true")


def _progress(cycles: range) -> Iterable[int]:
    try:
        from tqdm import tqdm
    except ImportError:
        return cycles
    return tqdm(cycles, unit=" cycles", leave=False, disable=None)
