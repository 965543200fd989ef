"""Finds a sensor's message type, and checks its fields before the first message comes."""

from __future__ import annotations

import importlib
import re
from contextlib import suppress
from typing import Any

from ..errors import MheError
from ..estimator import Sensor
from ..messages.observations import check_fields, type_name

_NAME = re.compile(r"([a-z][a-z0-9_]*)/msg/([A-Z][A-Za-z0-9]*)")
_LIST_OF_MESSAGES = re.compile(r"sequence<(\w+/\w+)")


def check_type(sensor: Sensor) -> None:
    try:
        kind = load_type(sensor.type)
    except MheError as error:
        raise MheError(f"{sensor.name}.type is {sensor.type}, {error}") from None
    check_fields(sensor, _example(kind()))


def load_type(text: str) -> Any:
    match = _NAME.fullmatch(type_name(text))
    if not match:
        raise MheError("not of the form package/msg/Type")
    try:
        module = importlib.import_module(f"{match[1]}.msg")
    except ImportError:
        raise MheError(f"but {match[1]} is not installed, or not sourced") from None
    if not hasattr(module, match[2]):
        listed = ", ".join(name for name in dir(module) if name[0].isupper())
        raise MheError(f"but {match[1]} has only {listed}")
    return getattr(module, match[2])


def _example(message: Any) -> Any:
    """With one entry in each of its lists of messages."""
    for name, kind in message.get_fields_and_field_types().items():
        if match := _LIST_OF_MESSAGES.match(kind):
            with suppress(MheError):
                setattr(message, name, [_example(load_type(match[1])())])
        elif hasattr(getattr(message, name), "get_fields_and_field_types"):
            _example(getattr(message, name))
    return message
