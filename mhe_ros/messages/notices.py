"""What the intake has to say about its input, each thing once."""

from __future__ import annotations

import logging
from collections import Counter

from ..errors import MheError

_MOST = 100
_LOG = logging.getLogger("mhe_ros")


class Notices:
    def __init__(self) -> None:
        self.dropped: Counter[str] = Counter()
        self.standing: dict[tuple[str, str], str] = {}  # about the set-up, until it is mended
        self._said: set[tuple[str, str]] = set()

    def warn(self, subject: str, kind: str, text: str, *, standing: bool = False) -> None:
        if standing and len(self.standing) < _MOST:
            self.standing[subject, kind] = text
        if (subject, kind) not in self._said and len(self._said) < _MOST:
            self._said.add((subject, kind))
            _LOG.warning(text)

    def withdraw(self, subject: str, kind: str) -> None:
        self.standing.pop((subject, kind), None)

    def ignore(self, topic: str, error: MheError) -> None:
        self.dropped["unreadable message"] += 1
        self.warn(topic, "unreadable", f"Ignoring a message on {topic}: {error}.")
