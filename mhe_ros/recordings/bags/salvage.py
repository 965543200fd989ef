"""Reads MCAP files and ROS 1 bags record by record, which needs neither their index nor their end.

The layouts are those of mcap.dev/spec and wiki.ros.org/Bags/Format/2.0.
"""

from __future__ import annotations

import struct
import zlib
from collections.abc import Callable, Iterator
from io import SEEK_END, BytesIO
from pathlib import Path
from typing import BinaryIO

from ...errors import MheError
from ...messages.type_names import type_name
from .storage import Channel, Record, unpacked

_MCAP_MAGIC = b"\x89MCAP0\r\n"
_SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _DATA_END = 3, 4, 5, 6, 15
_ROS1_MAGIC = b"#ROSBAG V2.0\n"
_ROS1_MESSAGE, _ROS1_CHUNK, _ROS1_CONNECTION = b"\2", b"\5", b"\7"
_LARGEST_RECORD = 2**30  # bytes; a larger size is damage
_DAMAGE = (struct.error, KeyError, ValueError, EOFError)


def is_closed_mcap(path: Path) -> bool:
    with path.open("rb") as file:
        size = file.seek(0, SEEK_END)
        file.seek(max(size - len(_MCAP_MAGIC), 0))
        return size > len(_MCAP_MAGIC) and file.read() == _MCAP_MAGIC


def scan_mcap(path: Path, damaged: Callable[[], None]) -> Iterator[Record]:
    schemas, channels = {0: ("", "")}, {}

    def records(source: BinaryIO) -> Iterator[Record]:
        while head := source.read(9):
            kind, size = struct.unpack("<BQ", head)
            if kind == _DATA_END:
                return
            if kind == 0 or size > _LARGEST_RECORD:
                raise ValueError
            body = BytesIO(data := source.read(size))
            if kind == _CHUNK:
                yield from _despite_damage(records(_mcap_chunk(body, damaged)), damaged)
            elif len(data) < size:
                raise EOFError
            elif kind == _SCHEMA:
                number, name, _ = _number(body, "<H"), _text(body), _text(body)
                schemas[number] = name, _text(body)
            elif kind == _CHANNEL:
                number, (name, definition) = _number(body, "<H"), schemas[_number(body, "<H")]
                channels[number] = Channel(_text(body), type_name(name), definition, _text(body))
            elif kind == _MESSAGE:
                number, _, arrival = struct.unpack_from("<HIQ", data)
                if number in channels:
                    yield channels[number], arrival, data[22:]

    yield from _scan(path, _MCAP_MAGIC, records, damaged)


def scan_ros1(path: Path, damaged: Callable[[], None]) -> Iterator[Record]:
    channels = {}

    def records(source: BinaryIO) -> Iterator[Record]:
        while length := source.read(4):
            fields = _fields(_exactly(source, struct.unpack("<I", length)[0]))
            size, kind = _number(source, "<I"), fields["op"]
            if kind == _ROS1_CHUNK:
                # The chunk that was being written has no size yet; its records simply follow.
                chunk = unpacked(source.read(size), fields["compression"].decode())
                yield from _despite_damage(records(BytesIO(chunk)), damaged)
                continue
            data = _exactly(source, size)
            if kind == _ROS1_CONNECTION:
                about = {
                    name: text.decode(errors="replace") for name, text in _fields(data).items()
                }
                described = type_name(about["type"]), about["message_definition"]
                channels[fields["conn"]] = Channel(fields["topic"].decode(), *described, "ros1")
            elif kind == _ROS1_MESSAGE and fields["conn"] in channels:
                seconds, nanoseconds = struct.unpack("<II", fields["time"])
                yield channels[fields["conn"]], seconds * 10**9 + nanoseconds, data

    yield from _scan(path, _ROS1_MAGIC, records, damaged)


def _scan(
    path: Path,
    magic: bytes,
    records: Callable[[BinaryIO], Iterator[Record]],
    damaged: Callable[[], None],
) -> Iterator[Record]:
    with path.open("rb") as file:
        if not magic.startswith(file.read(len(magic))):
            raise MheError(f"{path}: cannot be read: it does not begin as a bag does")
        yield from _despite_damage(records(file), damaged)


def _despite_damage(records: Iterator[Record], damaged: Callable[[], None]) -> Iterator[Record]:
    try:
        yield from records
    except _DAMAGE:
        damaged()


def _mcap_chunk(body: BinaryIO, damaged: Callable[[], None]) -> BinaryIO:
    size, checksum = struct.unpack("<16xQI", body.read(28))
    compression, stored_size = _text(body), _number(body, "<Q")
    data = unpacked(body.read(min(stored_size, _LARGEST_RECORD)), compression)
    spoilt = len(data) == size and checksum not in (0, zlib.crc32(data))
    if spoilt or len(data) != size:
        damaged()
    return BytesIO(b"" if spoilt else data)


def _fields(header: bytes) -> dict[str, bytes]:
    source, fields = BytesIO(header), {}
    while source.tell() < len(header):
        name, _, value = _exactly(source, _number(source, "<I")).partition(b"=")
        fields[name.decode()] = value
    return fields


def _number(source: BinaryIO, layout: str) -> int:
    return struct.unpack(layout, source.read(struct.calcsize(layout)))[0]


def _text(source: BinaryIO) -> str:
    return _exactly(source, _number(source, "<I")).decode(errors="replace")


def _exactly(source: BinaryIO, size: int) -> bytes:
    if size > _LARGEST_RECORD or len(data := source.read(size)) < size:
        raise EOFError
    return data
