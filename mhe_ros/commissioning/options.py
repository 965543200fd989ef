"""One way to set some parameters, with the words that explain it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

Values = Mapping[str, Any]  # parameters, by their dotted names


class Option(NamedTuple):
    values: Values
    words: str
    doubts: tuple[str, ...] = ()  # what to warn of, if it is taken

    def plus(self, other: Option) -> Option:
        words = "; ".join(filter(None, (self.words, other.words)))
        return Option({**self.values, **other.values}, words, self.doubts + other.doubts)

    def named(self, sensor: str) -> Option:
        """For a sensor's option, whose values have no prefix until then."""
        return self._replace(values={f"{sensor}.{key}": v for key, v in self.values.items()})


def agreeing(options: Iterable[Option], given: Values) -> list[Option]:
    """Those that contradict nothing which the user has set."""
    return [
        option
        for option in options
        if all(
            _plain(given.get(key, value)) == _plain(value) for key, value in option.values.items()
        )
    ]


def under(prefix: str, values: Values) -> dict[str, Any]:
    start = f"{prefix}."
    return {key.removeprefix(start): v for key, v in values.items() if key.startswith(start)}


def _plain(value: Any) -> Any:
    return value.lstrip("/") if isinstance(value, str) else value
