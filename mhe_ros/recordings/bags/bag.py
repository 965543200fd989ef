"""A bag's topics and messages."""

from __future__ import annotations

import heapq
import logging
import shutil
import sqlite3
import tempfile
import weakref
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import MheError
from ...messages.type_names import TF
from .definitions import decoder_for
from .folders import files_of
from .indexed import open_indexed
from .sqlite import open_sqlite
from .storage import Channel, Storage, unpacked, zstd

_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"  # which no CDR begins with
_RENAMED = {"tf/msg/tfMessage": TF}
_LOG = logging.getLogger("mhe_ros")


class Topic(NamedTuple):
    name: str  # with its leading slash
    type: str  # package/msg/Type
    count: int  # type: ignore[assignment]


class Packet(NamedTuple):
    """A message, not yet decoded."""

    topic: str
    type: str
    arrival: float
    data: bytes
    is_cdr: bool
    decode: Callable[[bytes], Any]


class Bag:
    """A folder of ROS 2, or one file of ROS 1 or 2. A damaged one is read as far as it goes."""

    def __init__(self, path: Path, message_folders: Sequence[Path] = ()) -> None:
        if not find_spec("rosbags"):
            raise MheError("reading a bag needs the extra `tools`, or: pip install rosbags")
        self.path, self._message_folders = path, message_folders
        self._spoilt_topics: set[str] = set()
        self._damaged: set[Path] = set()
        self._storages = self._open_all(files_of(path))
        counts: Counter[tuple[str, str]] = Counter()
        for storage in self._storages:
            for channel, count in storage.counts.items():
                counts[_key(channel)] += count
        if not any(counts.values()):
            cause = "holds no whole message" if self._damaged else "is empty"
            raise MheError(f"{path}: the bag {cause}")
        self.topics = [Topic(*key, count) for key, count in sorted(counts.items())]
        self.start = min(storage.start for storage in self._storages) / 1e9
        self.end = max(storage.end for storage in self._storages) / 1e9

    def messages(self, names: Collection[str]) -> Iterator[tuple[str, float, Any]]:
        """The topic, the arrival and the message, in order of arrival."""
        wanted = {"/" + name.lstrip("/") for name in names}
        for packet in self.packets([topic for topic in self.topics if topic.name in wanted]):
            if (message := self.decoded(packet)) is not None:
                yield packet.topic, packet.arrival, message

    def packets(self, topics: Collection[Topic]) -> Iterator[Packet]:
        keys = {topic[:2] for topic in topics}
        channels = {c for storage in self._storages for c in storage.counts if _key(c) in keys}
        try:
            about = {c: (_key(c), decoder_for(c, self._message_folders)) for c in channels}
        except MheError as error:
            raise MheError(f"{self.path} {error}") from None
        by_name = {channel[:2]: entry for channel, entry in about.items()}
        streams = [storage.records(by_name) for storage in self._storages]
        for channel, t, data in heapq.merge(*streams, key=lambda record: record[1]):
            key, decode = about.get(channel) or by_name[channel[:2]]
            is_cdr = channel.encoding == "cdr"
            if is_cdr and data[:4] == _ZSTD_MAGIC:
                data = unpacked(data, "zstd")
            yield Packet(*key, t / 1e9, data, is_cdr, decode)

    def decoded(self, packet: Packet) -> Any:
        """None if it is damaged."""
        try:
            return packet.decode(packet.data)
        except Exception:  # The library raises whatever the damage leads to.
            if packet.topic not in self._spoilt_topics:
                self._spoilt_topics.add(packet.topic)
                _LOG.warning(
                    "Leaving out messages on %s that are damaged, or do not fit the definition "
                    "of %s; one from --msg-path must be the robot's own.",
                    *packet[:2],
                )
            return None

    def _open_all(self, files: list[Path]) -> list[Storage]:
        storages, failures = [], []
        for file in files:
            try:
                plain = self._decompressed(file) if file.suffix == ".zstd" else file
                opener = open_sqlite if plain.suffix == ".db3" else open_indexed
                storages.append(opener(plain, partial(self._note_damage, file)))
            except (sqlite3.Error, OSError, UnicodeError) as error:
                failures.append(f"{file}: cannot be read: {' '.join(str(error).split())}")
            except MheError as error:
                failures.append(str(error))
        if failures and not storages:
            raise MheError(failures[0])
        for failure in failures:
            _LOG.warning("%s; going on without it.", failure)
        return storages

    def _decompressed(self, file: Path) -> Path:
        folder = tempfile.mkdtemp()
        weakref.finalize(self, shutil.rmtree, folder, True)
        plain = Path(folder, file.stem)
        try:
            with zstd().open(file) as source, plain.open("wb") as target:
                shutil.copyfileobj(source, target)
        except (EOFError, zstd().ZstdError):
            self._note_damage(file)
        return plain

    def _note_damage(self, file: Path) -> None:
        if file not in self._damaged:
            self._damaged.add(file)
            _LOG.warning("%s is cut short or damaged; reading what is left of it.", file)


def _key(channel: Channel) -> tuple[str, str]:
    return "/" + channel.topic.lstrip("/"), _RENAMED.get(channel.type, channel.type)
