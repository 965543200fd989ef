"""Dotted paths into a message."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from ..errors import MheError


class FieldError(MheError):
    """A `sensor.fields` setting does not fit the message type."""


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
        self._checked = False

    def __call__(self, value: Any) -> Any:
        for part in self.parts:
            if part.isdecimal() and is_list(value):
                if int(part) >= len(value):
                    raise MheError(f"{self.parameter} is {self.text}, but that list is shorter")
                value = value[int(part)]
                continue
            if not self._checked and part not in fields_of(value):
                raise self.missing(part, type(value).__name__, fields_of(value))
            value = getattr(value, part)
        self._checked = True
        return value

    def missing(self, part: str, owner: str, fields: list[str]) -> FieldError:
        return FieldError(
            f"{self.parameter} is {self.text}, but {owner.replace('__', '/')} has no field {part}; "
            f"it has: {', '.join(fields) or 'none'}"
        )
