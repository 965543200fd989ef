"""Reads the messages of a damaged `.db3` page by page; SQLite stops where its tree is broken.

The layout is that of sqlite.org/fileformat.html.
"""

from __future__ import annotations

import mmap
import struct
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from .storage import Channel, Record

_TABLE_LEAF = 13
_INTEGER_SIZES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8, 8: 0, 9: 0}  # The last two are 0 and 1.


def is_cut_short(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(32)
    return path.stat().st_size < _page_size(head) * int.from_bytes(head[28:], "big")


def scan_pages(path: Path, channels: Mapping[int, Channel]) -> Iterator[Record]:
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        size = _page_size(data[:32])
        for begin in range(size, len(data) - size + 1, size):
            if data[begin] != _TABLE_LEAF:
                continue
            count = min(struct.unpack_from(">H", data, begin + 3)[0], size // 4)
            for offset in struct.unpack_from(f">{count}H", data, begin + 8):
                with suppress(LookupError, ValueError):  # another table's row, or a spoilt one
                    topic, t, message = _message(_payload(data, begin + offset, size))
                    yield channels[topic], t, message


def _page_size(head: bytes) -> int:
    return int.from_bytes(head[16:18], "little") << 8  # 1 stands for 65536


def _payload(data: mmap.mmap, at: int, page: int) -> bytes:
    """A cell's, which may go on in a chain of overflow pages."""
    length, at = _varint(data, at)
    _, at = _varint(data, at)
    least, most = (page - 12) * 32 // 255 - 23, page - 35
    here = length if length <= most else least + (length - least) % (page - 4)
    here = here if here <= most else least
    payload, link = bytearray(data[at : at + here]), at + here
    while len(payload) < length <= len(data):
        link = (int.from_bytes(data[link : link + 4], "big") - 1) * page
        if not 0 < link <= len(data) - page:
            break
        payload += data[link + 4 : link + page]
    if len(payload) < length:
        raise ValueError
    return bytes(payload[:length])


def _message(row: bytes) -> tuple[int, int, bytes]:
    """Its columns are the id, which is stored as NULL, the topic, the arrival and a blob."""
    at, no_id, *kinds = row[:4]
    if no_id:
        raise ValueError
    numbers = []
    for kind in kinds:
        begin, at = at, at + _INTEGER_SIZES[kind]
        numbers.append(int.from_bytes(row[begin:at], "big", signed=True) + (kind == 9))
    if _varint(row, 4) != (12 + 2 * (len(row) - at), row[0]):
        raise ValueError
    return numbers[0], numbers[1], row[at:]


def _varint(data: bytes | mmap.mmap, at: int) -> tuple[int, int]:
    value = 0
    for end in range(at + 1, at + 9):
        value = value << 7 | data[end - 1] & 127
        if data[end - 1] < 128:
            return value, end
    raise ValueError
