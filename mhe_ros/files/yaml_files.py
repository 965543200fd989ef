"""Loads YAML safely, refusing what would be ambiguous or endless."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import yaml

from ..errors import MheError
from .text import read_text

MAX_MEGABYTES = 5
_MOST_VALUES = 2_000_000  # with aliases expanded
# No-break spaces, as text from a web page has them, where they can only be layout.
_PASTED_SPACES = re.compile(r"(?:^|(?<=[:,-]))[ \xa0]+|\xa0[ \xa0]*(?=#|$)", re.MULTILINE)


def compose(path: Path) -> yaml.Node:
    """The file's nodes, which know their lines."""
    text = _PASTED_SPACES.sub(lambda found: " " * len(found[0]), read_text(path, MAX_MEGABYTES))
    try:
        root = yaml.compose(text.expandtabs(4), yaml.SafeLoader)
        if root is None:
            raise MheError(f"{path}: the file is empty")
        _check(path, root, {})
    except yaml.YAMLError as error:
        advice = "; indent with spaces, not tabs" if re.search(r"(?m)^ *\t", text) else ""
        raise MheError(f"{_syntax_error(path, error)}{advice}") from None
    except RecursionError:
        raise MheError(f"{path}: nested too deeply, or refers to itself") from None
    return root


def construct(path: Path, node: yaml.Node) -> Any:
    try:
        return yaml.SafeLoader("").construct_document(node)
    except (yaml.YAMLError, ValueError, KeyError, AttributeError) as error:
        raise _syntax_error(path, error) from None


def error_at(path: Path, node: yaml.Node, cause: str) -> MheError:
    return MheError(f"{path}, line {node.start_mark.line + 1}: {cause}")


def _syntax_error(path: Path, error: Exception) -> MheError:
    mark = getattr(error, "problem_mark", None)
    cause = getattr(error, "problem", None) or str(error).splitlines()[0]
    return MheError(f"{path}{f', line {mark.line + 1}' if mark else ''}: not valid YAML: {cause}")


def _check(path: Path, node: yaml.Node, sizes: dict[int, int]) -> int:
    if id(node) not in sizes:
        children = node.value if isinstance(node, yaml.SequenceNode) else []
        if isinstance(node, yaml.MappingNode):
            seen: dict[str, yaml.Node] = {}
            for key, value in node.value:
                if not isinstance(key, yaml.ScalarNode):
                    raise error_at(path, key, "a key must be plain text")
                if seen.setdefault(key.value, key) is not key:
                    raise error_at(path, key, f"{key.value} appears twice")
                children.append(value)
        sizes[id(node)] = 1 + sum(_check(path, child, sizes) for child in children)
        if sizes[id(node)] > _MOST_VALUES:
            raise error_at(path, node, f"more than {_MOST_VALUES} values")
    return sizes[id(node)]
