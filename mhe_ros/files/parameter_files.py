"""ROS parameter files and `name:=value` assignments."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml

from ..errors import MheError
from ..estimator import SystematicError
from .text import writing
from .yaml_files import compose, construct, error_at

EVERY_NODE = "/**"
_KEY = "ros__parameters"
_DECIMAL = re.compile(r"[-+]?(\d+,\d+|\d+\.?\d*[eE][-+]?\d+)")


def read_parameters(file: str | Path, node: str = "mhe_node") -> dict[str, Any]:
    """The flat, dotted parameters that the file has for `node`, in any namespace."""
    path, sections = Path(file), read_sections(Path(file))
    last = {name: name.rpartition("/")[2].lower() for name in sections}
    own = [name for name in sections if last[name] == node and _namespace_of(name)]
    if len({_namespace_of(name) for name in own}) > 1 and any(
        sections[name] != sections[own[0]] for name in own
    ):
        raise MheError(f"{path}: has parameters for several robots ({', '.join(own)}); keep one")
    applying = [name for name in sections if last[name] in (node, "*", "**")]
    if not applying:
        raise MheError(f"{path}: nothing for {node} or /**; it is for {', '.join(sections)}")
    if own:  # Then the robot is known, and another robot's wildcard is not for it.
        return later_winning(s for name, s in sections.items() if _applies(name, node, own[0]))
    return later_winning(sections[name] for name in applying)


def parameters_for(path: Path, node: str, namespace: str) -> dict[str, Any]:
    """What the file has for a running node, which may be nothing."""
    sections = read_sections(path).items()
    return later_winning(s for name, s in sections if _applies(name, node, f"{namespace}/{node}"))


def read_sections(path: Path) -> dict[str, dict[str, Any]]:
    """Each node pattern's parameters. A file with no `ros__parameters` is for every node."""
    root = compose(path)
    if not isinstance(root, yaml.MappingNode):
        raise error_at(path, root, "expected lines of name: value")
    tree = construct(path, root)
    sections = dict(_sections(path, tree, "")) or {EVERY_NODE: tree}
    return {pattern: _flat(path, values) for pattern, values in sections.items()}


def parse_assignment(text: str) -> tuple[str, Any]:
    name, separator, value = text.partition(":=")
    if not (name and separator):
        raise MheError(f"-p {text}: expected name:=value")
    try:
        return name.strip(), _plain(yaml.safe_load(value) if value.strip() else "")
    except (yaml.YAMLError, ValueError, RecursionError):
        raise MheError(f"-p {text}: the value is not valid YAML") from None


def write_sections(path: Path, sections: Mapping[str, Mapping[str, Any]]) -> None:
    tree = {pattern: {_KEY: dict(values)} for pattern, values in sections.items() if values}
    with writing(path) as scratch:
        scratch.write_text(yaml.safe_dump(tree, sort_keys=False), "utf-8")


def write_calibration(path: Path, calibration: list[SystematicError]) -> None:
    """As a parameter file to start from, loaded after the robot's own."""
    if not calibration:
        raise MheError(f"{path}: there is no calibration to save while calibrate is false")
    lines = [f"{EVERY_NODE}:", f"  {_KEY}:"]
    for error in calibration:
        lines.append(f"    {error.name}: {error.value:.6f}  # {error}")
        lines.append(f"    {error.name}_sigma: {max(error.sigma, 1e-6):.6f}")
    with writing(path) as scratch:
        scratch.write_text("\n".join(lines) + "\n", "utf-8")


def later_winning(sections: Iterable[dict[str, Any]]) -> dict[str, Any]:
    """The later section wins, whatever its pattern and the names' letter case."""
    latest = {name.lower(): (name, value) for s in sections for name, value in s.items()}
    return dict(latest.values())


def _parts(name: str) -> list[str]:
    return [part for part in name.lower().split("/") if part]


def _namespace_of(pattern: str) -> str:
    """Empty, if the pattern names none."""
    return "" if "*" in pattern else "/".join(_parts(pattern)[:-1])


def _applies(pattern: str, node: str, full_name: str) -> bool:
    """As in ROS; but a section that names no namespace is for the node in any."""
    parts = _parts(pattern)
    if parts in ([node.lower()], ["*"]):
        return True
    wildcards = {"**": "(/[^/]+)*", "*": "/[^/]+"}
    expression = "".join(wildcards.get(part, "/" + re.escape(part)) for part in parts)
    return re.fullmatch(expression, "/" + "/".join(_parts(full_name))) is not None


def _sections(path: Path, tree: dict, prefix: str) -> Iterator[tuple[str, dict]]:
    for key, value in tree.items():
        if str(key).lower() == _KEY:
            if not isinstance(value, (dict, type(None))):
                raise MheError(f"{path}: {_KEY} must hold lines of name: value")
            if stray := [str(k) for k, v in tree.items() if k != key and not _has_section(v)]:
                raise MheError(f"{path}: {stray[0]} is not indented under {_KEY}")
            yield prefix or EVERY_NODE, value or {}
        elif isinstance(value, dict):
            yield from _sections(path, value, f"{prefix}/{key}" if prefix else str(key))


def _has_section(value: Any) -> bool:
    pairs = value.items() if isinstance(value, dict) else ()
    return any(str(key).lower() == _KEY or _has_section(inner) for key, inner in pairs)


def _flat(path: Path, tree: dict, prefix: str = "") -> dict[str, Any]:
    result: dict[str, Any] = {}
    for key, value in tree.items():
        name = prefix + str(key).strip()
        inner = _flat(path, value, f"{name}.") if isinstance(value, dict) else {name: _plain(value)}
        if twice := {n.lower() for n in inner} & {n.lower() for n in result}:
            raise MheError(f"{path}: {twice.pop()} is given twice")
        if name.lower() == "landmarks_file" and isinstance(value, str) and value:
            beside = path.parent / Path(value).expanduser()
            inner = {name: str(beside) if beside.exists() or not Path(value).exists() else value}
        result |= inner
    return result


def _plain(value: Any) -> Any:
    """Reads 1e-3 and 0,5 as numbers, and gives a list one type, which ROS insists on."""
    if isinstance(value, str) and _DECIMAL.fullmatch(value.strip()):
        return float(value.replace(",", "."))
    if isinstance(value, list):
        entries = [_plain(entry) for entry in value]
        mixed = {type(entry) for entry in entries} == {int, float}
        return [float(entry) for entry in entries] if mixed else entries
    return value
