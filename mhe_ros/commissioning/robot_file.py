"""Writes a set-up as a parameter file that is short enough to read."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from ..estimator import SystematicError
from ..files.parameter_files import EVERY_NODE
from ..files.text import writing
from .procedure import Setup
from .trials import used_levels

_UNITS = {
    "forward_noise": "m/√s",
    "lateral_noise": "m/√s",
    "turn_noise": "rad/√s",
    "gyro_noise": "rad/√s",
    "range_sigma": "m",
    "bearing_sigma": "rad",
    "pose": "x, y, yaw on the base",
    "radius": "m",
}
_COMMENT_COLUMN = 36


def write_robot_file(path: Path, setup: Setup, map_name: str, bag_name: str) -> None:
    values, notes = _entries(setup)
    tree: dict[str, Any] = {"landmarks_file": map_name}
    for name, value in sorted(values.items(), key=lambda entry: "." in entry[0]):
        *groups, key = name.split(".")
        branch = tree
        for group in groups:
            branch = branch.setdefault(group, {})
        branch[key] = value
    lines = [
        *_comment(f"From mhe-ros init on {bag_name}. docs/parameters.md lists all there is.", ""),
        f"{EVERY_NODE}:",
        "  ros__parameters:",
        *_lines(tree, notes, ""),
        *_calibration(setup.survey.calibration),
    ]
    with writing(path) as scratch:
        scratch.write_text("\n".join(lines) + "\n", "utf-8")


def _entries(setup: Setup) -> tuple[dict[str, Any], dict[str, str]]:
    """Each parameter's value; and a note on each parameter or group that deserves one."""
    survey, sensors = setup.survey, [name for name in setup.parts if name not in ("motion", "gyro")]
    values: dict[str, Any] = {} if sensors == ["sensor"] else {"sensors": sensors}
    for part in setup.parts.values():
        values |= part.values
    values |= {name: float(f"{level:.2g}") for name, level in used_levels(survey).items()}
    notes = {name: _UNITS.get(name.rpartition(".")[2], "") for name in values}
    notes |= {name: part.words for name, part in setup.parts.items()}
    notes["landmarks_file"] = "beside this file"
    for name, value in setup.given.items():
        if value not in (None, []):  # ROS reads an empty list as nothing at all.
            values[name], notes[name] = _one_type(value), "as given"
    if "initial_pose" in values:
        notes["initial_pose"] = "as given; remove it if the robot may start elsewhere"
    for error in survey.calibration:  # What was given for it was only its prior.
        values.pop(error.name, None)
        values.pop(f"{error.name}_sigma", None)
    return values, notes


def _calibration(errors: list[SystematicError]) -> Iterator[str]:
    """Last, since there is no need to read it."""
    if errors:
        yield "\n    # What the drive showed. The node starts from this, and goes on learning."
    for error in errors:
        value, words = f"{error.name}: {round(error.value, 4) + 0.0:.4f}", str(error)
        yield f"    {value:<44}  # {words.partition(' (±')[0]}"
        yield f"    {error.name}_sigma: {max(error.sigma, 1e-4):.4f}"


def _one_type(value: Any) -> Any:
    """ROS refuses a list such as [0, 1.5]."""
    is_numbers = isinstance(value, (list, tuple)) and not isinstance(value[0], str)
    return [float(entry) for entry in value] if is_numbers else value


def _lines(tree: dict[str, Any], notes: dict[str, str], prefix: str) -> Iterator[str]:
    indent = "  " * (2 + prefix.count("."))
    for key, value in sorted(tree.items(), key=lambda entry: isinstance(entry[1], dict)):
        note = notes.get(prefix + key, "")
        if isinstance(value, dict):
            yield from _comment(note, indent)
            yield f"{indent}{key}:"
            yield from _lines(value, notes, f"{prefix}{key}.")
        else:
            text = yaml.safe_dump([value], default_flow_style=True, width=1e6).strip()[1:-1]
            line = f"{indent}{key}: {text}"
            yield f"{line:<{_COMMENT_COLUMN}}  # {note}" if note else line


def _comment(text: str, indent: str) -> list[str]:
    start = f"{indent}# "
    return textwrap.wrap(text, 100, initial_indent=start, subsequent_indent=start)
