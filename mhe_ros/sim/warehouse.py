"""A hall of 14 by 9 m with four racks, and the round that the robot makes in it."""

from __future__ import annotations

from .laser import Hall


def _box(left: float, bottom: float, right: float, top: float) -> list[complex]:
    corners = (left, bottom), (right, bottom), (right, top), (left, top)
    return [complex(*corner) for corner in corners]


def _pacing(t: float) -> complex:
    """Up and down the middle aisle, at 0.8 m/s."""
    return complex(-5.0 + abs(0.8 * t % 8.0 - 4.0), 0.7)


# Unevenly spaced, so that a view fits one place only.
REFLECTORS = (
    *((-6.9, -2.6), (-6.9, 0.4), (-5.3, 4.4), (-0.6, 4.4), (2.3, 4.4), (6.2, 4.4), (6.9, 1.7)),
    *((6.9, -0.7), (5.4, -4.4), (0.5, -4.4), (-1.6, -4.4), (-4.9, -4.4)),
    *((-3.4, -0.9), (2.1, 0.9), (3.6, 2.1), (-2.5, -2.1)),
)
HALL = Hall(
    outlines=[
        _box(-7.0, -4.5, 7.0, 4.5),
        *(_box(x, y, x + 3.5, y + 1.0) for x in (-4.5, 1.0) for y in (-2.0, 1.0)),
    ],
    reflectors=[complex(*point) for point in REFLECTORS],
    radius=0.05,
    walker=_pacing,
)
ROUND = ((0.0, 0.0), (5.7, 0.0), (5.7, 3.2), (0.0, 3.2), (0.0, -3.2), (-5.7, -3.2), (-5.7, 0.0))
