"""A `.db3` file. Read directly, since `rosbags` refuses one for a single topic that it dislikes."""

from __future__ import annotations

import os
import shutil
import sqlite3
from collections.abc import Callable, Container, Iterator
from contextlib import closing, suppress
from functools import partial
from pathlib import Path

from .storage import Channel, Key, Record, Storage, scanned

_MESSAGES = "SELECT topic_id, timestamp, data FROM messages"


def open_sqlite(path: Path, damaged: Callable[[], None], scratch: Callable[[str], Path]) -> Storage:
    if surplus := _beyond_whole_pages(path):
        damaged()
        path = Path(shutil.copyfile(path, scratch(path.name)))
        os.truncate(path, path.stat().st_size - surplus)
    with closing(_connect(path)) as database:
        channels = _channels(database)
        storage = Storage(partial(_records, path, channels, damaged))
        storage.counts.update(dict.fromkeys(channels.values(), 0))
        try:
            totals = "SELECT topic_id, count(*), min(timestamp), max(timestamp) FROM messages"
            for number, count, first, last in database.execute(f"{totals} GROUP BY topic_id"):
                storage.counts[channels[number]] += count
                storage.start, storage.end = min(storage.start, first), max(storage.end, last)
        except (sqlite3.DatabaseError, KeyError, TypeError):
            damaged()
            return scanned(partial(_select, path, channels, "", damaged))
    return storage


def _beyond_whole_pages(path: Path) -> int:
    """Bytes of a last page that is cut short. SQLite would fill it up with zeros, and read on."""
    with closing(_connect(path)) as database:
        return path.stat().st_size % database.execute("PRAGMA page_size").fetchone()[0]


def _connect(path: Path) -> sqlite3.Connection:
    """A killed recorder may have left its last messages in a log beside the file."""
    log = path.with_name(f"{path.name}-wal")
    mode = "mode=ro" if log.exists() and log.stat().st_size else "immutable=1"
    database = sqlite3.connect(f"{path.absolute().as_uri()}?{mode}", uri=True)
    database.execute("PRAGMA writable_schema = ON")  # Only so does it open a file cut short.
    return database


def _channels(database: sqlite3.Connection) -> dict[int, Channel]:
    definitions = {}
    with suppress(sqlite3.DatabaseError):  # Before Iron, bags had none.
        query = "SELECT topic_type, encoded_message_definition FROM message_definitions"
        definitions = dict(database.execute(query))
    rows = database.execute("SELECT id, name, type, serialization_format FROM topics")
    return {
        number: Channel(str(name), str(kind), str(definitions.get(kind, "")), encoding)
        for number, name, kind, encoding in rows
    }


def _records(
    path: Path, channels: dict[int, Channel], damaged: Callable[[], None], wanted: Container[Key]
) -> Iterator[Record]:
    numbers = ",".join(str(int(n)) for n, channel in channels.items() if channel[:2] in wanted)
    return _select(path, channels, f"WHERE topic_id IN ({numbers}) ORDER BY timestamp", damaged)


def _select(
    path: Path, channels: dict[int, Channel], which: str, damaged: Callable[[], None]
) -> Iterator[Record]:
    with closing(_connect(path)) as database:
        try:
            for number, t, data in database.execute(f"{_MESSAGES} {which}"):
                if number in channels and isinstance(t, int) and isinstance(data, bytes):
                    yield channels[number], t, data
        except sqlite3.DatabaseError:
            damaged()
