"""Landmark maps, from CSV or YAML."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import yaml

from ..errors import MheError
from ..estimator.inputs.frames import LandmarkId, landmark_id
from ..parameters.limits import MAX_COORDINATE, MAX_LANDMARKS
from .tables import Table
from .yaml_files import compose, error_at

_Entry = tuple[int, str, float, float]  # line, id, x, y
_COLUMNS = ("id", "x", "y")


def read_landmarks(file: str | Path) -> dict[LandmarkId, tuple[float, float]]:
    """Each id's (x, y). A bad file raises `MheError` with its name, line and cause."""
    path = Path(file).expanduser()
    is_yaml = path.suffix.lower() in (".yaml", ".yml")
    landmarks: dict[LandmarkId, tuple[float, float]] = {}
    lines: dict[LandmarkId, int] = {}
    for line, text, x, y in _from_yaml(path) if is_yaml else _from_csv(path):
        name, place = id_from_text(text), f"{path}, line {line}"
        if name == "":
            raise MheError(f"{place}: id is empty")
        if not (abs(x) <= MAX_COORDINATE and abs(y) <= MAX_COORDINATE):
            raise MheError(
                f"{place}: landmark {name} is at ({x}, {y}); allowed: ±{MAX_COORDINATE:g} m"
            )
        first = lines.setdefault(name, line)
        if landmarks.setdefault(name, (x, y)) != (x, y):
            raise MheError(f"{place}: duplicate id {name}, which line {first} puts elsewhere")
        if len(landmarks) > MAX_LANDMARKS:
            raise MheError(f"{place}: more landmarks than the limit of {MAX_LANDMARKS}")
    if not landmarks:
        raise MheError(f"{path}: no landmarks")
    return landmarks


def id_from_text(text: str) -> LandmarkId:
    """Also 7,0, as a spreadsheet with decimal commas may write 7."""
    whole, comma, rest = text.strip().partition(",")
    return landmark_id(whole if comma and whole.isdecimal() and rest in ("0", "00") else text)


def _from_csv(path: Path) -> Iterator[_Entry]:
    table = Table(path, _COLUMNS)
    x, y = table.numbers("x").tolist(), table.numbers("y").tolist()
    return zip(table.lines, table.columns["id"], x, y, strict=True)


def _from_yaml(path: Path) -> Iterator[_Entry]:
    node = compose(path)
    node = _keys(node).get("landmarks", node)
    keys = _keys(node)
    rows: list[list[yaml.Node]]
    if isinstance(node, yaml.SequenceNode):
        rows = [_values(path, entry, _COLUMNS) for entry in node.value]
    elif "id" in keys or "x" in keys:
        columns = [_items(path, column) for column in _values(path, node, _COLUMNS)]
        if len({len(column) for column in columns}) > 1:
            counts = ", ".join(f"{n} has {len(c)}" for n, c in zip(_COLUMNS, columns, strict=True))
            raise error_at(path, node, f"the lists are of unequal length: {counts} entries")
        rows = [list(row) for row in zip(*columns, strict=True)]
    elif keys:
        rows = [[key, *_values(path, value, _COLUMNS[1:])] for key, value in node.value]
    else:
        raise error_at(path, node, "expected landmarks, each with id, x and y")
    for name, x, y in rows:
        if not isinstance(name, yaml.ScalarNode):
            raise error_at(path, name, "an id must be a number or a name")
        yield name.start_mark.line + 1, name.value, _number(path, x), _number(path, y)


def _keys(node: yaml.Node) -> dict[str, yaml.Node]:
    pairs = node.value if isinstance(node, yaml.MappingNode) else []
    return {key.value.strip().lower(): value for key, value in pairs}


def _items(path: Path, node: yaml.Node) -> list[yaml.Node]:
    if not isinstance(node, yaml.SequenceNode):
        raise error_at(path, node, "expected a list")
    return node.value


def _values(path: Path, node: yaml.Node, names: tuple[str, ...]) -> list[yaml.Node]:
    """By name, or from a list, which may have a z after them."""
    if isinstance(node, yaml.SequenceNode) and len(node.value) - len(names) in (0, 1):
        return node.value[: len(names)]
    keys = _keys(node)
    if not all(name in keys for name in names):
        raise error_at(
            path, node, f"expected {', '.join(names)}; found {', '.join(keys) or 'others'}"
        )
    return [keys[name] for name in names]


def _number(path: Path, node: yaml.Node) -> float:
    try:
        return float(node.value.replace(",", "."))
    except (ValueError, AttributeError):
        found = repr(node.value[:40]) if isinstance(node, yaml.ScalarNode) else "a list or mapping"
        raise error_at(path, node, f"{found} is not a number") from None
