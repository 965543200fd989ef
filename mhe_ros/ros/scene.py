"""Where RViz looks, and how large things are drawn there. It needs no ROS."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

CENTRE_FRAME = "map_centre"
CENTRE_CLICKS = f"{CENTRE_FRAME}/initialpose"
_FAR = 1e4  # m; RViz draws in single precision, whose step here is 1 mm, and 0.5 m in UTM
_LEAST_SPAN = 3.4  # m; a robot needs room around a lone station
_LEGEND_WIDTH, _STATUS_HEIGHT, _MARGIN = 11.0, 5.0, 1.5  # in letters


@dataclass(frozen=True)
class Scene:
    """A box around the map, with the legend to its left and the status below it."""

    x: float
    y: float
    width: float
    height: float

    @classmethod
    def around(cls, places: Iterable[Sequence[float]]) -> Scene:
        xs, ys = zip(*(place[:2] for place in places), strict=True)
        width, height = (max(max(values) - min(values), _LEAST_SPAN) for values in (xs, ys))
        return cls((min(xs) + max(xs)) / 2, (min(ys) + max(ys)) / 2, width, height)

    @property
    def centre(self) -> tuple[int, int]:
        """The origin of `CENTRE_FRAME`."""
        return round(self.x), round(self.y)

    @property
    def far(self) -> bool:
        """Whether RViz can draw it only in `CENTRE_FRAME`."""
        return max(abs(self.x), abs(self.y)) > _FAR

    def seen_from(self, origin: Sequence[float]) -> Scene:
        return replace(self, x=self.x - origin[0], y=self.y - origin[1])

    @property
    def letter(self) -> float:
        """The height of the legend's text, which is as easy to read on a map of any size."""
        return max(self.width / 38, self.height / 28)

    @property
    def stroke(self) -> float:
        """The width of a line. On a large map one zooms in, so it stops growing."""
        return min(self.letter / 10, 0.08)

    @property
    def legend(self) -> tuple[float, float]:
        """The middle of its first line."""
        left = self.x - self.width / 2 - (1 + _LEGEND_WIDTH / 2) * self.letter
        return left, self.y + self.height / 2

    @property
    def status(self) -> tuple[float, float]:
        return self.x, self.y - self.height / 2 - (1 + _STATUS_HEIGHT / 2) * self.letter

    def view(self, pixels: tuple[int, int]) -> tuple[float, float, float]:
        """The centre, and the pixels per metre, that fit all of it into a window."""
        left, below = _LEGEND_WIDTH * self.letter, _STATUS_HEIGHT * self.letter
        margins = 2 * _MARGIN * self.letter
        scale = min(
            pixels[0] / (self.width + left + margins), pixels[1] / (self.height + below + margins)
        )
        return self.x - left / 2, self.y - below / 2, scale
