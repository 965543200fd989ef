"""Where a message keeps its ids and measurements: from a preset, or else by the fields' names."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from functools import cache
from numbers import Real
from pathlib import Path
from typing import Any

from ..files.parameter_files import read_parameters
from ..messages.observations import type_name
from ..messages.paths import fields_of, is_list
from .options import Option, under

_NAMES = {
    "id": r"(?!(child_)?frame_id$)(\w+_)?ids?|label",
    "range": r"ranges?|dist(ances?)?",
    "bearing": r"bearings?|azimuths?|yaw|angles?",
    "position": r"position|translation|point|cent(er|re)",
}


def preset_for(kind: str) -> Option | None:
    for file, values in _presets().items():
        if type_name(values.get("type", "")) == kind:
            kept = {key: value for key, value in values.items() if key not in ("topic", "type")}
            return Option(kept, f"as in the preset {file}")
    return None


def cloud_fields(clouds: Sequence[Any]) -> Option:
    names = {field.name: field.name for cloud in clouds for field in cloud.fields}
    found = {role: _first(role, names) for role in ("id", "range", "bearing")}
    usual = {role for role, name in found.items() if name == role or (role != "id" and not name)}
    return Option({f"fields.{role}": found[role] for role in found if role not in usual}, "")


def guessed_fields(messages: Sequence[Any]) -> Option | None:
    """The observations are the items of one of its lists, or the message itself."""
    for items in [*fields_of(messages[0]), ""]:
        lists = (getattr(message, items) if items else [message] for message in messages)
        item = next((each[0] for each in lists if is_list(each) and len(each)), None)
        if not fields_of(item):
            continue
        leaves = dict(_leaves(item, ""))
        points = {path.removesuffix(".x"): "" for path in leaves if path.endswith(".x")}
        found = {role: _first(role, leaves) for role in ("range", "bearing")}
        if not all(found.values()) and (position := _first("position", points)):
            found = {"position": position}
        if any(found.values()):
            name = _first("id", leaves) or _first("id", dict(_leaves(messages[0], "", deep=False)))
            if items and is_list(leaves.get(name)):
                name += ".0"
            paths = {"items": items, "id": name, **found}
            values = {
                f"fields.{role}": path for role, path in paths.items() if path or role == "id"
            }
            return Option(values, "its fields guessed from their names")
    return None


def _leaves(message: Any, prefix: str, deep: bool = True) -> Iterator[tuple[str, Any]]:
    """The numbers, texts and lists in it, the outermost first."""
    values = {prefix + name: getattr(message, name) for name in fields_of(message)}
    yield from ((p, v) for p, v in values.items() if isinstance(v, (Real, str)) or is_list(v))
    for path, value in values.items() if deep else ():
        yield from _leaves(value, f"{path}.")


def _first(role: str, paths: dict[str, Any]) -> str:
    fitting = [p for p in paths if re.fullmatch(_NAMES[role], p.rpartition(".")[2].lower())]
    return role if role in fitting else next(iter(fitting), "")


@cache
def _presets() -> dict[str, dict[str, Any]]:
    """Beside the source, or in the `share` of wherever the package was installed."""
    for parent in Path(__file__).resolve().parents[2:]:
        for folder in (parent, parent / "share/mhe_ros"):
            is_ours = (folder / "package.xml").exists()
            if is_ours and (files := sorted(folder.glob("config/sensors/*.yaml"))):
                return {file.name: under("sensor", read_parameters(file)) for file in files}
    return {}
