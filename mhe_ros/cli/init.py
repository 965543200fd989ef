"""`mhe-ros init`."""

from __future__ import annotations

import shlex
from argparse import Namespace
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..commissioning import Setup, commission, write_robot_file
from ..errors import MheError
from ..files.maps import read_map
from ..files.parameter_files import later_winning, parse_assignment, read_parameters
from ..files.surveyed_maps import write_surveyed_map
from ..files.text import check_writable
from ..offline.survey import Survey, SurveyedLandmark
from ..recordings.bags import is_bag
from ..recordings.plots import check_plot_file
from ..recordings.survey_plot import plot_survey
from . import summary
from .replay import read_config
from .survey import progress_bar, summary_of

_CLEAR = 3.0  # sigmas


def run(arguments: Namespace) -> None:
    if arguments.map and arguments.known:
        raise MheError("give --map for a finished map, or --known for a part of one; not both")
    read_config(arguments)  # It names the file that a bad parameter is in.
    assigned = dict(map(parse_assignment, arguments.param))
    given = later_winning([*map(read_parameters, arguments.params), assigned])
    bag, map_given = _bag_at(arguments.log), arguments.map or arguments.known
    known = read_map(map_given) if map_given else None
    robot, map_file, picture = (
        arguments.folder / name for name in ("robot.yaml", "map.csv", "survey.png")
    )
    in_place = bool(arguments.map) and arguments.map.resolve() == map_file.resolve()
    outputs = [robot, picture] if in_place else [robot, map_file, picture]
    _check_outputs(outputs, arguments.force)
    check_plot_file(picture)

    with progress_bar() as progress:
        setup = commission(bag, given, arguments.msg_path, known, bool(arguments.map), progress)
    if known and arguments.map:
        setup = replace(setup, survey=_with_all_of(known, setup.survey))

    plot_survey(picture, setup.survey)
    if not in_place:
        write_surveyed_map(map_file, setup.survey)
    write_robot_file(robot, setup, map_file.name, arguments.log.resolve().name)
    wrote = ("wrote", ", ".join(map(str, outputs)))
    summary.show([*_choices(setup), *_findings(setup), wrote])
    folders = [part for folder in arguments.msg_path for part in ("--msg-path", str(folder))]
    launch = "ros2 launch mhe_ros robot_mhe.launch.py sim:=false"
    print(f"\nLook at {picture}. Then replay the drive, or launch on the robot:")
    print(" ", shlex.join(["mhe-ros", "replay", str(bag), "--params", str(robot), *folders]))
    print(" ", launch, shlex.quote(f"params_file:={robot}"))


def _bag_at(log: Path) -> Path:
    """`mhe-ros simulate` puts its bag beside the CSV files."""
    for path in (log / "bag", log) if (log / "odometry.csv").exists() else (log,):
        if is_bag(path):
            return path
    if not log.exists():
        raise MheError(f"{log}: not found")
    raise MheError(f"{log}: not a bag; for a folder of CSV files, use mhe-ros survey")


def _check_outputs(paths: list[Path], force: bool) -> None:
    if not force and (taken := [str(path) for path in paths if path.exists()]):
        raise MheError(f"would overwrite {', '.join(taken)}; give another folder, or --force")
    for path in paths:
        check_writable(path)


def _with_all_of(finished: Mapping, survey: Survey) -> Survey:
    """A finished map stays whole, even where the drive contradicts it. A warning tells of that."""
    unseen = {
        name: SurveyedLandmark(x, y, np.zeros((2, 2)), 0, True, *z)
        for name, (x, y, *z) in finished.items()
    }
    left_out = {name: "not on the map" for name in survey.left_out if name not in finished}
    return replace(survey, landmarks=unseen | survey.landmarks, left_out=left_out)


def _choices(setup: Setup) -> summary.Lines:
    chosen = [(name, part.words) for name, part in setup.parts.items()]
    return [
        ("" if index else label, phrase)
        for label, words in chosen + [("passed over", words) for words in setup.passed_over]
        for index, phrase in enumerate(words.split("; "))
    ]


def _findings(setup: Setup) -> summary.Lines:
    """The file has all of the calibration; here is what stands out from its noise."""
    survey = setup.survey
    noise = {name: setup.given.get(name, level) for name, level in survey.noise.items()}
    clear = [error for error in survey.calibration if abs(error.value) > _CLEAR * error.sigma]
    warnings = (*survey.warnings, *setup.warnings)
    lines = summary_of(replace(survey, noise=noise, calibration=clear, warnings=warnings))
    return lines + [("dropped", summary.counts(setup.dropped))] * bool(setup.dropped)
