"""The units that a table may state for its columns."""

from __future__ import annotations

import math

_DEGREE = math.pi / 180
_LENGTH = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0),
    **{"cm": 0.01, "mm": 0.001, "km": 1000.0, "ft": 0.3048, "in": 0.0254},
}
_ANGLE = {
    **dict.fromkeys(("rad", "radian", "radians"), 1.0),
    **dict.fromkeys(("deg", "degree", "degrees", "°"), _DEGREE),
}
_TIME = {
    **dict.fromkeys(("s", "sec", "second", "seconds"), 1.0),
    **{"ms": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9},
}
_SPEED = {"m/s": 1.0, "cm/s": 0.01, "mm/s": 0.001, "km/h": 1 / 3.6}
_TURN_RATE = {"rad/s": 1.0, "1/s": 1.0, "deg/s": _DEGREE, "°/s": _DEGREE}

# For each column of numbers: its units, the SI one first, and how much of that each is.
UNITS: dict[str, dict[str, float]] = {
    **dict.fromkeys(("x", "y", "z", "range"), _LENGTH),
    **dict.fromkeys(("bearing", "yaw"), _ANGLE),
    **dict.fromkeys(("t", "arrival"), _TIME),
    "v": _SPEED,
    "omega": _TURN_RATE,
}
ALL_UNITS = {unit for units in UNITS.values() for unit in units}


def unit_in(cell: str) -> str:
    """`[mm]` as `mm`."""
    return cell.strip().strip("[]()").strip().lower()
