"""An MCAP file or a ROS 1 bag: through `rosbags` and the index, for as long as that works."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from .salvage import is_closed_mcap, scan_mcap, scan_ros1
from .storage import Channel, Key, Record, Storage, scanned


def open_indexed(path: Path, damaged: Callable[[], None]) -> Storage:
    from rosbags import rosbag1, rosbag2

    is_mcap = path.suffix == ".mcap"
    open_reader = partial(rosbag2.Reader if is_mcap else rosbag1.Reader, path)
    scan = partial(scan_mcap if is_mcap else scan_ros1, path, damaged)

    def records(wanted: Container[Key]) -> Iterator[Record]:
        last = -1
        try:
            with open_reader() as reader:
                channels = {c.id: _channel(c) for c in reader.connections}
                chosen = [c for c in reader.connections if channels[c.id][:2] in wanted]
                for connection, last, data in reader.messages(chosen) if chosen else ():
                    yield channels[connection.id], last, data
        except Exception:  # The library raises whatever the damage leads to.
            damaged()
            yield from (record for record in scanned(scan).records(wanted) if record[1] > last)

    try:
        with open_reader() as reader:
            storage = Storage(records)
            for connection in reader.connections:
                storage.counts[_channel(connection)] += connection.msgcount
            if reader.message_count:
                storage.start, storage.end = reader.start_time, reader.end_time - 1
            return storage
    except OSError:
        if path.stat().st_size > 100:  # Otherwise it has only sought before the file's start.
            raise
    except Exception:  # That may also be for one topic whose definition it does not know.
        pass
    if not (is_mcap and is_closed_mcap(path)):
        damaged()
    return scanned(scan)


def _channel(connection: Any) -> Channel:
    encoding = getattr(connection.ext, "serialization_format", "ros1")
    return Channel(connection.topic, connection.msgtype, connection.msgdef.data, encoding)
