"""Gives back the memory that only the start needed."""

from __future__ import annotations

import ctypes
import gc
import mmap
import re
from contextlib import suppress
from pathlib import Path

_MAPPING = re.compile(
    r"^(\w+)-(\w+) r-.p [^\n]*/libllvmlite[^/\n]*\n(?:[^\n]*\n)+?Anonymous: +(\d+)", re.MULTILINE
)


def settle() -> None:
    gc.collect()
    gc.freeze()  # A full collection would sweep all that has been imported, within one cycle.
    with suppress(OSError, AttributeError):  # It takes Linux and glibc.
        libc = ctypes.CDLL(None)
        _page_out_llvm(libc)
        libc.malloc_trim(0)


def _page_out_llvm(libc: ctypes.CDLL) -> None:
    """Its 40 MB have loaded the solver. Should they run again, Linux reads them back."""
    for begin, end, changed in _MAPPING.findall(Path("/proc/self/smaps").read_text("latin-1")):
        if changed == "0":  # Every page is as it is in the file, so nothing is lost.
            start, length = int(begin, 16), int(end, 16) - int(begin, 16)
            libc.madvise(ctypes.c_void_p(start), ctypes.c_size_t(length), mmap.MADV_DONTNEED)
