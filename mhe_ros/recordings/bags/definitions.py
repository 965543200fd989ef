"""From a channel's bytes to messages. Only the types in use are ever looked at."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from ...errors import MheError
from ...files.text import read_text
from .storage import Channel

_IDL_HEADING = re.compile(r"^=+\nIDL: .*\n", re.MULTILINE)


def decoder_for(channel: Channel, message_folders: Sequence[Path]) -> Callable[[bytes], Any]:
    from rosbags.typesys import Stores, get_typestore

    if channel.encoding not in ("cdr", "ros1"):
        raise MheError(f"has {channel.topic} as {channel.encoding}; only CDR can be read")
    store = get_typestore(Stores.EMPTY)
    try:
        store.register(_own_types(channel))
    except Exception:  # The parsers raise all sorts. The definition may be had elsewhere.
        store = get_typestore(Stores.EMPTY)
    _complete(store, channel.type, message_folders, set())
    decode = store.deserialize_ros1 if channel.encoding == "ros1" else store.deserialize_cdr
    return lambda data: decode(data, channel.type)


def _own_types(channel: Channel) -> dict:
    from rosbags.typesys import get_types_from_idl, get_types_from_msg

    text = channel.definition
    if not re.search(r"^\s*module \w+\s*{", text, re.MULTILINE):
        return get_types_from_msg(text, channel.type) if text.strip() else {}
    parts = [get_types_from_idl(part) for part in _IDL_HEADING.split(text) if part.strip()]
    return {name: fields for part in parts for name, fields in part.items()}


def _complete(store: Any, kind: str, folders: Sequence[Path], done: set[str]) -> None:
    """Finds the definitions that the bag lacks, of `kind` and of all that it contains."""
    from rosbags.typesys import TypesysError, get_types_from_msg

    done.add(kind)
    if kind not in store.fielddefs:
        if files := [file for folder in folders if (file := folder / f"{kind}.msg").exists()]:
            try:
                store.register(get_types_from_msg(read_text(files[0], 1), kind))
            except TypesysError:
                raise MheError(f"needs {files[0]}, which is no valid definition") from None
        elif kind in _standard_types():
            store.register({kind: _standard_types()[kind]})
        else:
            advice = f"give --msg-path, a folder that holds {kind}.msg"
            raise MheError(f"lacks the definition of {kind}; {advice}")
    for _, (_, detail) in store.fielddefs[kind][1]:
        while isinstance(detail, tuple):  # into arrays, whose first entry is their element
            detail = detail[0][1] if isinstance(detail[0], tuple) else detail[0]
        if "/" in detail and detail not in done:
            _complete(store, detail, folders, done)


@cache
def _standard_types() -> dict:
    from rosbags.typesys import Stores, get_typestore

    return get_typestore(Stores.ROS2_JAZZY).fielddefs
