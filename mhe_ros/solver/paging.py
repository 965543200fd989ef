"""Gives back the memory that LLVM holds once it has loaded a kernel: 40 MB of its own code."""

from __future__ import annotations

import ctypes
import mmap
import re
from contextlib import suppress
from functools import cache
from pathlib import Path

_MAPPING = re.compile(
    r"^(\w+)-(\w+) r-.p [^\n]*/libllvmlite[^/\n]*\n(?:[^\n]*\n)+?Anonymous: +(\d+)", re.MULTILINE
)


def page_out_llvm() -> None:
    """Should it run again, Linux reads it back. On other systems this does nothing."""
    with suppress(OSError, AttributeError):
        for start, length in _unchanged_mappings():
            span = ctypes.c_void_p(start), ctypes.c_size_t(length)
            ctypes.CDLL(None).madvise(*span, mmap.MADV_DONTNEED)


@cache
def _unchanged_mappings() -> list[tuple[int, int]]:
    """They are read-only, and every page is as it is in the file, so nothing can be lost."""
    found = _MAPPING.findall(Path("/proc/self/smaps").read_text("latin-1"))
    spans = [(int(begin, 16), int(end, 16)) for begin, end, changed in found if changed == "0"]
    return [(begin, end - begin) for begin, end in spans]
