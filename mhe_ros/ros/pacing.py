"""The cycle runs on the main thread, and rclpy's executor on another. They take turns.

An rclpy timer would do the same, but each of its wake-ups costs more than a solve.
"""

from __future__ import annotations

import threading
import time
from contextlib import suppress
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup

LONGEST_SLEEP = 0.2  # s, so that a signal is heeded soon


class Turns(ReentrantCallbackGroup):
    """Its callbacks run while they hold `lock`."""

    def __init__(self) -> None:
        super().__init__()
        self.lock = threading.RLock()

    def beginning_execution(self, entity: Any) -> bool:
        return self.lock.acquire()

    def ending_execution(self, entity: Any) -> None:
        self.lock.release()

    def let_go(self) -> None:
        """For after an exception: rclpy does not end an execution whose message it cannot take."""
        with suppress(RuntimeError):  # This thread does not hold the lock.
            self.lock.release()


class Metronome:
    """Beats that were missed are skipped, not made up for."""

    def __init__(self, period: float) -> None:
        self._period, self._next = period, time.monotonic() + period

    def wait(self) -> bool:
        """Sleeps, and says whether a beat has come."""
        time.sleep(min(max(self._next - time.monotonic(), 0.0), LONGEST_SLEEP))
        return self.has_beaten()

    def has_beaten(self) -> bool:
        late = time.monotonic() - self._next
        if late >= 0:
            self._next += self._period * (late // self._period + 1)
        return late >= 0
