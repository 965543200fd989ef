"""Dataclass fields that describe and check themselves."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from numbers import Real
from typing import Any

from ..errors import MheError

Triple = tuple[float, float, float]


@dataclasses.dataclass(frozen=True)
class Rule:
    description: str
    allowed: str
    convert: Callable[[Any], Any]  # raises ValueError for a value that is not allowed

    def check(self, name: str, value: Any) -> Any:
        try:
            return self.convert(value)
        except (ValueError, TypeError, OverflowError):
            given = "empty" if value is None else repr(value)[:80]
            raise MheError(f"{name} is {given}; allowed: {self.allowed}") from None


class Checked:
    """Base of frozen dataclasses whose fields carry a `Rule`."""

    def __post_init__(self) -> None:
        for name, rule in rules(type(self)).items():
            object.__setattr__(self, name, rule.check(name, getattr(self, name)))


def rules(group: Any) -> dict[str, Rule]:
    return {f.name: f.metadata["rule"] for f in dataclasses.fields(group) if "rule" in f.metadata}


def _field(default: Any, description: str, allowed: str, convert: Callable[[Any], Any]) -> Any:
    return dataclasses.field(
        default=default, metadata={"rule": Rule(description, allowed, convert)}
    )


def _require(condition: bool, value: Any) -> Any:
    if not condition:
        raise ValueError
    return value


def _real(value: Any, low: float, high: float) -> float:
    # YAML 1.1 takes 1e-3 for text.
    result = float(_require(isinstance(value, (Real, str)) and not isinstance(value, bool), value))
    return _require(math.isfinite(result) and low <= result <= high, result)


def number(default: float | None, description: str, low: float, high: float) -> Any:
    def convert(value: Any) -> float | None:
        return None if value is None and default is None else _real(value, low, high)

    return _field(default, description, f"a number from {low:g} to {high:g}", convert)


def integer(default: int, description: str, low: int, high: int) -> Any:
    def convert(value: Any) -> int:
        result = _real(value, low, high)
        return int(_require(result.is_integer(), result))

    return _field(default, description, f"a whole number from {low} to {high}", convert)


def triple(default: tuple[float, ...] | None, description: str, low: float, high: float) -> Any:
    def convert(value: Any) -> tuple[float, ...] | None:
        if default is None and (value is None or len(value) == 0):
            return None
        _require(len(value) == 3 and not isinstance(value, (str, dict)), value)
        return tuple(_real(entry, low, high) for entry in value)

    return _field(default, description, f"three numbers from {low:g} to {high:g}", convert)


def box(description: str, limit: float) -> Any:
    def convert(value: Any) -> tuple[float, ...] | None:
        if value is None or len(value) == 0:
            return None
        _require(len(value) == 4 and not isinstance(value, (str, dict)), value)
        edges = tuple(_real(entry, -limit, limit) for entry in value)
        return _require(edges[0] < edges[2] and edges[1] < edges[3], edges)

    allowed = f"four numbers within ±{limit:g}, each least below its greatest"
    return _field(None, description, allowed, convert)


def flag(default: bool, description: str) -> Any:
    return _field(default, description, "true or false", lambda v: _require(isinstance(v, bool), v))


def text(default: str, description: str) -> Any:
    return _field(default, description, "text", lambda v: _require(isinstance(v, str), v))


def choice(options: tuple[str, ...], description: str) -> Any:
    """The first option is the default."""

    def convert(value: Any) -> str:
        return _require(str(value).lower() in options, str(value).lower())

    return _field(options[0], description, ", ".join(options), convert)
