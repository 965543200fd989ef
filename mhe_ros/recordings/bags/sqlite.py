"""A `.db3` file. Read directly, since `rosbags` refuses one for a single topic that it dislikes."""

from __future__ import annotations

import sqlite3
from collections.abc import Callable, Container, Iterator
from contextlib import closing, suppress
from functools import partial
from pathlib import Path

from .pages import is_cut_short, scan_pages
from .storage import Channel, Key, Record, Storage, scanned


def open_sqlite(path: Path, damaged: Callable[[], None]) -> Storage:
    with closing(_connect(path)) as database:
        channels = _channels(database)
        storage = Storage(partial(_records, path, channels, damaged))
        storage.counts.update(dict.fromkeys(channels.values(), 0))
        with suppress(sqlite3.DatabaseError, KeyError, TypeError):
            totals = "SELECT topic_id, count(*), min(timestamp), max(timestamp) FROM messages"
            for number, count, first, last in database.execute(f"{totals} GROUP BY topic_id"):
                storage.counts[channels[number]] += count
                storage.start, storage.end = min(storage.start, first), max(storage.end, last)
            # SQLite fills up a page that is cut short with zeros, and reads on.
            if _has_log(path) or not is_cut_short(path):
                return storage
    damaged()
    return scanned(partial(scan_pages, path, channels))


def _has_log(path: Path) -> bool:
    """A killed recorder may have left its last messages in a log beside the file."""
    log = path.with_name(f"{path.name}-wal")
    return log.exists() and log.stat().st_size > 0


def _connect(path: Path) -> sqlite3.Connection:
    mode = "mode=ro" if _has_log(path) else "immutable=1"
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
    query = f"SELECT topic_id, timestamp, data FROM messages WHERE topic_id IN ({numbers})"
    last = -1
    with closing(_connect(path)) as database:
        try:
            for number, t, data in database.execute(f"{query} ORDER BY timestamp"):
                if number in channels and isinstance(t, int) and isinstance(data, bytes):
                    last = t
                    yield channels[number], t, data
        except sqlite3.DatabaseError:
            damaged()
            salvaged = scanned(partial(scan_pages, path, channels)).records(wanted)
            yield from (record for record in salvaged if record[1] > last)
