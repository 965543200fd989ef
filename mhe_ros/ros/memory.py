"""Gives back the memory that only the start needed."""

from __future__ import annotations

import ctypes
import gc
from contextlib import suppress


def settle() -> None:
    gc.collect()
    gc.freeze()  # A full collection would sweep all that has been imported, within one cycle.
    with suppress(OSError, AttributeError):  # It takes Linux and glibc.
        ctypes.CDLL(None).malloc_trim(0)
