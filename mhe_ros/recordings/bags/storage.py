"""What one file of a bag gives, whatever its format."""

from __future__ import annotations

import heapq
import math
from collections import Counter
from collections.abc import Callable, Container, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

_DISORDER = 2 * 10**9  # ns by which a recorder may write messages out of order


class Channel(NamedTuple):
    topic: str
    type: str
    definition: str  # as .msg or IDL text; may be empty
    encoding: str  # cdr or ros1; nothing else can be read


Record = tuple[Channel, int, bytes]  # with its arrival in ns
Key = tuple[str, str]  # topic and type


@dataclass
class Storage:
    records: Callable[[Container[Key]], Iterator[Record]]  # in order of arrival
    counts: Counter[Channel] = field(default_factory=Counter)
    start: float = math.inf  # ns
    end: float = -math.inf


def scanned(scan: Callable[[], Iterator[Record]]) -> Storage:
    """For a file whose index is of no use, so that it must be read from the front."""

    def records(wanted: Container[Key]) -> Iterator[Record]:
        waiting: list[tuple[int, int, Record]] = []
        for number, record in enumerate(scan()):
            if record[0][:2] in wanted:
                heapq.heappush(waiting, (record[1], number, record))
                while waiting[0][0] < record[1] - _DISORDER:
                    yield heapq.heappop(waiting)[2]
        yield from (record for *_, record in sorted(waiting))

    storage = Storage(records)
    for channel, t, _ in scan():
        storage.counts[channel] += 1
        storage.start, storage.end = min(storage.start, t), max(storage.end, t)
    return storage


@cache
def zstd() -> Any:
    """The module. Which one `rosbags` brings along depends on its version and on Python's."""
    for name in ("compression.zstd", "backports.zstd"):
        with suppress(ImportError):
            return import_module(name)
    return import_module("zstandard")


def unpacked(data: bytes, compression: str) -> bytes:
    """What can be had of a chunk, which may be nothing."""
    try:
        if compression == "lz4":
            return import_module("lz4.frame").LZ4FrameDecompressor().decompress(data)
        if compression == "bz2":
            return import_module("bz2").BZ2Decompressor().decompress(data)
        if compression == "zstd":
            unpacker = zstd().ZstdDecompressor()
            return getattr(unpacker, "decompressobj", lambda: unpacker)().decompress(data)
        return data
    except Exception:  # Each library has its own.
        return b""
