"""Reading text however it was saved, and writing files whole or not at all."""

from __future__ import annotations

import codecs
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import MheError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_1252 = {0xDC00 + k: bytes([k]).decode("cp1252", "replace") for k in range(128, 256)}
_LOG = logging.getLogger("mhe_ros")


def read_text(path: Path, most_megabytes: int) -> str:
    """With newlines as \\n."""
    try:
        if path.exists() and not path.is_file():
            raise MheError(f"{path}: not a file")
        if path.stat().st_size > most_megabytes * 1e6:
            raise MheError(f"{path}: larger than the limit of {most_megabytes} MB")
        data = path.read_bytes()
    except OSError as error:
        raise MheError(f"{path}: {error.strerror}") from None
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError:
        # Byte by byte: a line from another editor must not garble the rest.
        text = data.decode("utf-8", "surrogateescape").translate(_WINDOWS_1252)
        if "\0" not in text:
            _LOG.warning("%s is not UTF-8 throughout; taking the rest as Windows-1252.", path)
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise MheError(f"{path}, line {line}: not text; save it as CSV or YAML")
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:64]
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if 4 * head[offset::2].count(0) > len(head):
            return encoding
    return "utf-8"


def check_writable(path: Path) -> None:
    """To fail before the work rather than after it."""
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if path.is_dir() or not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise MheError(f"{path}: cannot be written")


@contextmanager
def writing(path: Path) -> Iterator[Path]:
    """Gives a scratch path, which replaces `path` once the block has succeeded."""
    target = path.resolve()
    special = target.exists() and not target.is_file()  # such as /dev/null
    scratch = path if special else target.with_name(f".{os.getpid()}.{target.name}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            if not special:
                scratch.replace(target)
        finally:
            if not special:
                scratch.unlink(missing_ok=True)
    except OSError as error:
        raise MheError(f"{path}: cannot be written: {error.strerror}") from None
