"""Keeps machine code between runs: one file for each kernel, which proves itself when read."""

from __future__ import annotations

import contextlib
import hashlib
import logging
import os
import uuid
from pathlib import Path

_LOG = logging.getLogger("mhe_ros")
_SEAL = hashlib.sha256().digest_size


def cache_folder() -> Path:
    usual = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(os.environ.get("MHE_ROS_CACHE") or Path(usual, "mhe_ros"))


class Cache:
    """`key` stands for all that the code depends on. A cache that is only readable still serves."""

    def __init__(self, key: str) -> None:
        self._key, self.folder = key, cache_folder() / key

    def read(self, name: str) -> bytes | None:
        try:
            content = (self.folder / name).read_bytes()
        except OSError:
            return None
        if content[:_SEAL] == self._seal(name, content[_SEAL:]):
            return content[_SEAL:]
        _LOG.warning("%s is damaged, and will be made anew.", self.folder / name)
        return None

    def write(self, name: str, code: bytes) -> bool:
        """The file appears whole or not at all, so two starts at once do no harm."""
        scratch = self.folder / f".{uuid.uuid4().hex}"
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            scratch.write_bytes(self._seal(name, code) + code)
            scratch.replace(self.folder / name)
        except OSError:
            return False
        finally:
            with contextlib.suppress(OSError):
                scratch.unlink()
        return True

    def _seal(self, name: str, code: bytes) -> bytes:
        return hashlib.sha256(f"{self._key} {name} ".encode() + code).digest()
