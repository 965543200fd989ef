"""Landmark maps, from CSV or YAML."""

from __future__ import annotations

import logging
import math
import re
from collections.abc import Iterator
from pathlib import Path

import yaml

from ..errors import MheError
from ..estimator.inputs.frames import LandmarkId, landmark_id
from ..parameters.limits import MAX_COORDINATE, MAX_LANDMARKS
from .tables import Table
from .yaml_files import compose, error_at

_Entry = tuple[int, str, float, float, float]  # line, id, x, y, and z or NaN
_COLUMNS = ("id", "x", "y")
_LOG = logging.getLogger("mhe_ros")


def read_map(file: str | Path) -> dict[LandmarkId, tuple[float, ...]]:
    """Each id's (x, y), or (x, y, z) where the file has a z. Without ids, they count from 1.

    A bad file raises `MheError` with its name, line and cause.
    """
    path = Path(file).expanduser()
    is_yaml = path.suffix.lower() in (".yaml", ".yml")
    entries = list(_from_yaml(path) if is_yaml else _from_csv(path))
    labelled = any(text.strip() for _, text, *_ in entries)
    landmarks: dict[LandmarkId, tuple[float, ...]] = {}
    lines: dict[LandmarkId, int] = {}
    for number, (line, text, x, y, z) in enumerate(entries, start=1):
        name, place = id_from_text(text) if labelled else number, f"{path}, line {line}"
        if name == "":
            raise MheError(f"{place}: id is empty")
        if not (abs(x) <= MAX_COORDINATE and abs(y) <= MAX_COORDINATE):
            raise MheError(
                f"{place}: landmark {name} is at ({x}, {y}); allowed: ±{MAX_COORDINATE:g} m"
            )
        first, point = (
            lines.setdefault(name, line),
            (x, y, z) if abs(z) <= MAX_COORDINATE else (x, y),
        )
        if landmarks.setdefault(name, point)[:2] != (x, y):
            raise MheError(f"{place}: duplicate id {name}, which line {first} puts elsewhere")
        if len(landmarks) > MAX_LANDMARKS:
            raise MheError(f"{place}: more landmarks than the limit of {MAX_LANDMARKS}")
    if not landmarks:
        raise MheError(f"{path}: no landmarks")
    return landmarks


def read_landmarks(file: str | Path) -> dict[LandmarkId, tuple[float, float]]:
    """Each id's (x, y). A bad file raises `MheError` with its name, line and cause."""
    return {name: (point[0], point[1]) for name, point in read_map(file).items()}


def id_from_text(text: str) -> LandmarkId:
    """Also 7,0, as a spreadsheet with decimal commas may write 7."""
    whole, comma, rest = text.strip().partition(",")
    return landmark_id(whole if comma and whole.isdecimal() and rest in ("0", "00") else text)


def _from_csv(path: Path) -> Iterator[_Entry]:
    table = Table(path, ("x", "y"), ("id", "z"))
    x, y = table.numbers("x").tolist(), table.numbers("y").tolist()
    try:
        z = table.numbers("z", may_be_empty=True).tolist()
    except MheError as error:
        z = [_no_height(error)] * len(x)
    return zip(table.lines, table.ids(), x, y, z, strict=True)


def _from_yaml(path: Path) -> Iterator[_Entry]:
    for row in _yaml_rows(path):
        name = row.get("id")
        if not isinstance(name, (yaml.ScalarNode, type(None))):
            raise error_at(path, name, "an id must be a number or a name")
        x, y = _number(path, row["x"]), _number(path, row["y"])
        try:
            z = _number(path, row["z"]) if "z" in row else math.nan
        except MheError as error:
            z = _no_height(error)
        yield (name or row["x"]).start_mark.line + 1, name.value if name else "", x, y, z


def _no_height(error: MheError) -> float:
    """Most sensors need no heights, so a map is usable without."""
    _LOG.warning("%s; going on without z.", error)
    return math.nan


def _yaml_rows(path: Path) -> list[dict[str, yaml.Node]]:
    node = compose(path)
    node = _keys(node).get("landmarks", node)
    keys = _keys(node)
    if isinstance(node, yaml.SequenceNode):
        rows = [_values(path, entry, _COLUMNS) for entry in node.value]
        if all(isinstance(entry, yaml.SequenceNode) for entry in node.value) and any(
            len(row) == 3 and re.fullmatch(r"-?\d+\.\d*[1-9]0*", str(row["id"].value))
            for row in rows
        ):
            _LOG.warning("%s: reading its lists as [id, x, y]; for x, y and z, name them.", path)
        return rows
    if "id" in keys or "x" in keys:
        return _from_lists(path, node)
    if keys:
        return [_values(path, value, _COLUMNS[1:]) | {"id": key} for key, value in node.value]
    raise error_at(path, node, "expected landmarks, each with id, x and y")


def _from_lists(path: Path, node: yaml.Node) -> list[dict[str, yaml.Node]]:
    lists = _values(path, node, _COLUMNS)
    columns = {name: _items(path, lists[name]) for name in _COLUMNS if name in lists}
    if len({len(column) for column in columns.values()}) > 1:
        counts = ", ".join(f"{name} has {len(column)}" for name, column in columns.items())
        raise error_at(path, node, f"the lists are of unequal length: {counts} entries")
    if z := lists.get("z"):
        if isinstance(z, yaml.ScalarNode):
            columns["z"] = [z] * len(columns["x"])
        elif isinstance(z, yaml.SequenceNode) and len(z.value) == len(columns["x"]):
            columns["z"] = z.value
        else:
            _no_height(error_at(path, z, "z is not a list as long as x"))
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _keys(node: yaml.Node) -> dict[str, yaml.Node]:
    pairs = node.value if isinstance(node, yaml.MappingNode) else []
    return {key.value.strip().lower(): value for key, value in pairs}


def _items(path: Path, node: yaml.Node) -> list[yaml.Node]:
    if not isinstance(node, yaml.SequenceNode):
        raise error_at(path, node, "expected a list")
    return node.value


def _values(path: Path, node: yaml.Node, names: tuple[str, ...]) -> dict[str, yaml.Node]:
    """By name, or from a list, which may have a z after them. A bare x and y need no id."""
    if isinstance(node, yaml.SequenceNode):
        names = ("x", "y") if len(node.value) == 2 else names
        if len(node.value) - len(names) in (0, 1):
            return dict(zip((*names, "z"), node.value, strict=False))
    keys = _keys(node)
    if not (set(names) <= set(keys) or set(keys) - {"z"} == {"x", "y"}):
        raise error_at(
            path, node, f"expected {', '.join(names)}; found {', '.join(keys) or 'others'}"
        )
    return keys


def _number(path: Path, node: yaml.Node) -> float:
    try:
        return float(node.value.replace(",", "."))
    except (ValueError, AttributeError):
        found = repr(node.value[:40]) if isinstance(node, yaml.ScalarNode) else "a list or mapping"
        raise error_at(path, node, f"{found} is not a number") from None
