"""When a message counts: at its stamp, unless that is from another clock."""

from __future__ import annotations

from typing import Any

from ..estimator.inputs.inbox import CLOCK_SLACK
from .notices import Notices
from .transforms import seconds_of

LONGEST_LATENCY = 30.0  # s; a stamp further behind is from another clock


def stamp_of(message: Any) -> float | None:
    return seconds_of(message.header.stamp) if hasattr(message, "header") else None


def is_plausible(stamp: float, now: float) -> bool:
    return now - LONGEST_LATENCY <= stamp <= now + CLOCK_SLACK and (stamp != 0 or now < CLOCK_SLACK)


def time_of(stamp: float | None, now: float, topic: str, notices: Notices) -> float:
    if stamp is None:
        return now
    if is_plausible(stamp, now):
        return stamp
    fault = f"{stamp - now:+.1f} s off this clock" if stamp else "zero"
    advice = "Check use_sim_time, and that the machines' clocks agree."
    notices.warn(topic, "stamp", f"A stamp on {topic} is {fault}; using arrival times. {advice}")
    return now
