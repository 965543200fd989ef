"""Dotted paths into a message."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from ..errors import MheError


class FieldError(MheError):
    """A `sensor.fields` setting does not fit the message type."""


class ShortListError(MheError):
    """This message lacks the entry; the next may have it."""


def fields_of(message: Any) -> list[str]:
    if hasattr(message, "get_fields_and_field_types"):
        return list(message.get_fields_and_field_types())
    if dataclasses.is_dataclass(message):
        return [
            field.name
            for field in dataclasses.fields(message)
            if field.name.islower() and field.name[0] != "_"
        ]
    return []


def is_list(value: Any) -> bool:
    return isinstance(value, (list, tuple, np.ndarray)) or hasattr(value, "typecode")


class Path:
    """Such as `pose.position` or `results.0.hypothesis.class_id`. It reaches only real fields."""

    def __init__(self, text: str, parameter: str) -> None:
        self.text, self.parameter = text, parameter
        self.parts = [part for part in text.replace("[", ".").replace("]", "").split(".") if part]
        self._checked = 0  # parts that are known to exist
        self._starts: dict[type, bool] = {}

    def __call__(self, value: Any) -> Any:
        """Where it leads through a list without an index, it gives a list."""
        return self._follow(value, 0)

    def starts_at(self, message: Any) -> bool:
        kind = type(message)
        if kind not in self._starts:
            self._starts[kind] = not self.parts or self.parts[0] in fields_of(message)
        return self._starts[kind]

    def _follow(self, value: Any, begin: int) -> Any:
        for depth in range(begin, len(self.parts)):
            part = self.parts[depth]
            if not is_list(value):
                if depth >= self._checked and part not in fields_of(value):
                    raise self.missing(part, type(value).__name__, fields_of(value))
                value, self._checked = getattr(value, part), max(self._checked, depth + 1)
            elif not part.isdecimal():
                return [self._follow(entry, depth) for entry in value]
            elif int(part) < len(value):
                value = value[int(part)]
            else:
                raise ShortListError(f"{self.parameter} is {self.text}, but that list is shorter")
        return value

    def missing(self, part: str, owner: str, fields: list[str]) -> FieldError:
        return FieldError(
            f"{self.parameter} is {self.text}, but {owner.replace('__', '/')} has no field {part}; "
            f"it has: {', '.join(fields) or 'none'}"
        )
