"""What every reader gives."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...errors import MheError
from ...parameters.limits import MAX_POINTS
from ..stamps import stamp_of
from ..transforms import frame_name


class Sightings(NamedTuple):
    frame: str
    stamp: float | None
    ids: Sequence[Any]  # None: unlabelled
    values: Sequence[tuple[float, ...]]  # each a range and a bearing, or x, y and z
    cartesian: bool = True  # The message has them as points, so its axes may be in doubt.
    offsets: Sequence[float] | None = None  # each one's time after the stamp
    to_base: np.ndarray | None = None  # if the message itself says where the sensor is


def sightings_in(
    message: Any, ids: Sequence[Any], values: Sequence[tuple[float, ...]]
) -> Sightings:
    cartesian = not values or any(len(value) == 3 for value in values)
    return Sightings(frame_of(message), stamp_of(message), ids, values, cartesian)


def frame_of(message: Any) -> str:
    return frame_name(message.header.frame_id) if hasattr(message, "header") else ""


def check_count(count: int) -> None:
    if count > MAX_POINTS:
        raise MheError(f"it has {count} points; the limit is {MAX_POINTS}")
