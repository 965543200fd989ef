"""Blocks live on the stack, and those of a large model outgrow the usual 8 MB."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

_LARGEST_USUAL = 80  # rows of a block
_BLOCKS = 200  # at once; a dense model has about 60
_MEGABYTE = 2**20
_SETTING = threading.Lock()


def with_room_for(rows: int, kernel: Callable[..., Any]) -> Callable[..., Any]:
    """The kernel, on a thread of its own if its square blocks are of so many rows."""
    if rows <= _LARGEST_USUAL:
        return kernel
    size = (8 * _BLOCKS * rows**2 // _MEGABYTE + 1) * _MEGABYTE

    def run(*arguments: Any) -> Any:
        with ThreadPoolExecutor(1, "mhe_ros") as pool:
            with _SETTING:
                usual = threading.stack_size(size)
                try:
                    work = pool.submit(kernel, *arguments)
                finally:
                    threading.stack_size(usual)
            return work.result()

    return run
