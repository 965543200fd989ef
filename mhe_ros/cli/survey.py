"""`mhe-ros survey`."""

from __future__ import annotations

import time
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from ..errors import MheError
from ..files.maps import read_map
from ..files.parameter_files import write_calibration
from ..files.surveyed_maps import check_map_file, write_surveyed_map
from ..files.text import check_writable
from ..offline.survey import Survey
from ..parameters import Config
from ..recordings.plots import check_plot_file
from ..recordings.replay import open_recording
from ..recordings.survey_plot import plot_survey
from ..recordings.surveying import survey_of
from ..recordings.tracks import check_track_file, errors, track_row, write_track
from . import summary
from .replay import read_config

_MOST_NAMED = 12
_RECORDING_FILES = ("odometry.csv", "observations.csv", "truth.csv")


def run(arguments: Namespace) -> None:
    config = read_config(arguments)
    _check_outputs(arguments, config)
    known = read_map(arguments.known) if arguments.known else None
    recording = open_recording(arguments.log, config, arguments.msg_path, arguments.truth)
    began = time.perf_counter()
    with progress_bar() as progress:
        survey = survey_of(recording, config, known, progress)
    track = np.array([track_row(estimate) for estimate in survey.track])

    took = (
        f"{recording.end - recording.start:.1f} s of driving in {time.perf_counter() - began:.1f} s"
    )
    lines = [("surveyed", took), *summary_of(survey), *_accuracy(track, recording.truth)]
    lines.append(("dropped", summary.counts(survey.dropped)))
    in_one_frame = bool(known or config.initial_pose)
    outputs = (
        (arguments.output, write_surveyed_map, (survey,)),
        (arguments.track, write_track, (track,)),
        (arguments.plot, plot_survey, (survey, recording.truth if in_one_frame else None)),
        (arguments.save_calibration, write_calibration, (survey.calibration,)),
    )
    for path, write, contents in outputs:
        if path:
            write(path, *contents)  # type: ignore[operator]
    written = ", ".join(str(path) for path, *_ in outputs if path)
    summary.show([*lines, ("wrote", written or "nothing; --output FILE writes the map")])


def summary_of(survey: Survey) -> summary.Lines:
    new = [one for one in survey.landmarks.values() if not one.known]
    text = f"{len(new)} surveyed, {len(survey.landmarks) - len(new)} known"
    if sigmas := [one.sigma for one in new]:
        text += f"; sigma {np.median(sigmas):.2g} m, at worst {max(sigmas):.2g} m"
    lines = [("landmarks", text), ("scale", survey.metre)]
    for reason in dict.fromkeys(survey.left_out.values()):
        names = [str(name) for name, why in survey.left_out.items() if why == reason]
        more = f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
        lines.append(("left out", f"{reason}: {', '.join(names[:_MOST_NAMED])}{more}"))
    lines.append(("explained", f"{100 * survey.explained:.1f} % of the observations"))
    measured = [f"{name}_sigma" for name in survey.residuals]
    noise = [
        f"{name}: {level:.2g}"
        for name, level in survey.noise.items()
        if name.startswith("motion.") or name in measured
    ]
    calibration = [f"{error.name.split('.')[0]}: {error}" for error in survey.calibration]
    for label, texts in (("noise", noise), ("calibration", calibration)):
        lines += [("" if index else label, text) for index, text in enumerate(texts)]
    return lines + [("warning", text) for text in survey.warnings]


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """Gives the `progress` of a survey. It shows only on a terminal, and with tqdm."""
    try:
        from tqdm import tqdm
    except ImportError:
        yield lambda stage, share: None
        return
    with tqdm(total=100, leave=False, disable=None, bar_format="{l_bar}{bar}| {elapsed}") as bar:
        shown = None

        def show(stage: str, share: float) -> None:
            nonlocal shown
            if shown != (now := (stage, min(max(int(100 * share), 0), 100))):
                shown, bar.n = now, now[1]
                bar.set_description(stage)

        yield show


def _accuracy(track: np.ndarray, truth: np.ndarray) -> summary.Lines:
    rows, error = errors(track, truth)
    if len(rows) < 2:
        return []
    ours = rows[:, 1:3] @ (1, 1j)
    ours, true = (each - each.mean() for each in (ours, ours - error[:, :2] @ (1, 1j)))
    misses = np.abs(ours * np.exp(1j * np.angle(np.vdot(ours, true))) - true)
    return [("track", f"position RMSE {np.sqrt(np.mean(misses**2)):.4f} m after a rigid fit")]


def _check_outputs(arguments: Namespace, config: Config) -> None:
    inputs = [arguments.log, arguments.known, *arguments.params]
    inputs += [arguments.log / name for name in _RECORDING_FILES]
    taken = {path.resolve() for path in inputs if path}
    for path, check in (
        (arguments.output, check_map_file),
        (arguments.track, check_track_file),
        (arguments.plot, check_plot_file),
        (arguments.save_calibration, check_writable),
    ):
        if path:
            check(path)
            if path.resolve() in taken:
                raise MheError(f"{path}: that is an input or another output, and would be lost")
            taken.add(path.resolve())
    if arguments.save_calibration and not config.calibrate:
        raise MheError("--save-calibration needs calibrate:=true")
