"""Gathers a node's parameters from its command line, by the rule of `replay`: the later one wins.

rcl would rank them by section, and refuses `[0, 0.77, 0]` or UTF-16. So it is given one file.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from ..errors import MheError
from ..files.parameter_files import EVERY_NODE, parameters_for, parse_assignment, write_sections

_FILE, _VALUE, _REMAP = ("--params-file",), ("-p", "--param"), ("-r", "--remap")


def with_one_parameter_file(argv: Sequence[str], node: str, file: Path) -> list[str]:
    options = list(_options(argv))
    remaps = [value for _, flag, value in options if flag in _REMAP]
    name = _remapped(remaps, node, "__node|__name") or node
    namespace = _remapped(remaps, name, "__ns") or ""
    values: dict[str, Any] = {}
    for _, flag, text in options:
        if flag in _FILE:
            values |= _storable(parameters_for(Path(text), name, namespace), text)
        elif flag in _VALUE:
            key, value = parse_assignment(text)
            owner, _, key = key.rpartition(":")
            values |= _storable({key: value}, "-p") if owner in ("", name) else {}
    values = {key: value for key, value in values.items() if value not in (None, [])}
    taken = {index + k for index, flag, _ in options if flag not in _REMAP for k in (0, 1)}
    arguments = [argument for index, argument in enumerate(argv) if index not in taken]
    if values:
        write_sections(file, {EVERY_NODE: values})
        arguments += ["--ros-args", "--params-file", str(file)]
    return arguments


def _options(argv: Sequence[str]) -> Iterator[tuple[int, str, str]]:
    for index, (flag, value) in enumerate(zip(argv, argv[1:], strict=False)):
        if flag in _FILE + _VALUE + _REMAP:
            yield index, flag, value


def _remapped(remaps: list[str], node: str, special: str) -> str | None:
    """As in rcl, the first rule that fits counts."""
    matches = (re.fullmatch(rf"(?:{node}:)?(?:{special}):=(.*)", remap) for remap in remaps)
    return next((match[1] for match in matches if match), None)


def _storable(values: dict[str, Any], source: str) -> dict[str, Any]:
    for name, value in values.items():
        kinds = {type(entry) for entry in (value if isinstance(value, list) else [value])}
        if len(kinds) > 1 or not kinds <= {int, float, str, bool, type(None)}:
            raise MheError(f"{source}: {name} must be a number, a name, or a list of either")
    return values
