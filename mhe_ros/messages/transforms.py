"""Quaternions, frame ids and the tree of static and moving transforms."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..errors import MheError
from ..estimator.inputs.inbox import CLOCK_SLACK
from ..geometry import Pose

Placement = tuple[float, ...]  # x, y, z, and a quaternion's x, y, z, w
_MOST_FRAMES = 10_000
_HISTORY = 500  # transforms that a moving link keeps, at least


class Transform(NamedTuple):
    stamp: float
    parent: str
    child: str
    placement: Placement


def frame_name(frame_id: str) -> str:
    return frame_id.strip().lstrip("/")


def seconds_of(stamp: Any) -> float:
    return stamp.sec + 1e-9 * stamp.nanosec


def yaw_of(q: Any) -> float:
    """NaN if the quaternion is no rotation. It need not be normalised."""
    return planar((0.0, 0.0, 0.0, q.x, q.y, q.z, q.w))[2]


def planar(placement: Placement) -> Pose:
    ahead, left, _, x, y, z, w = placement
    if not 1e-6 < w * w + x * x + y * y + z * z < 1e6:
        return ahead, left, math.nan
    return ahead, left, math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


def placement_of(shift: Any, q: Any) -> Placement:
    return shift.x, shift.y, shift.z, q.x, q.y, q.z, q.w


def transform_of(stamped: Any) -> Transform:
    header, moved = stamped.header, stamped.transform
    names = frame_name(header.frame_id), frame_name(stamped.child_frame_id)
    placement = placement_of(moved.translation, moved.rotation)
    return Transform(seconds_of(header.stamp), *names, placement)


def is_pose(placement: Placement) -> bool:
    return math.hypot(*placement[:3]) < 1e9 and 1e-3 < math.hypot(*placement[3:]) < 1e3


def matrix_of(placement: Sequence[float]) -> np.ndarray:
    """By hand: SciPy's `Rotation` takes ten times as long, and this runs for every message."""
    a, b, c, x, y, z, w = placement
    s = 2 / (x * x + y * y + z * z + w * w)
    return np.array(
        [
            [1 - s * (y * y + z * z), s * (x * y - z * w), s * (x * z + y * w), a],
            [s * (x * y + z * w), 1 - s * (x * x + z * z), s * (y * z - x * w), b],
            [s * (x * z - y * w), s * (y * z + x * w), 1 - s * (x * x + y * y), c],
            [0.0, 0.0, 0.0, 1.0],
        ]
    )


class Link:
    """A frame's place in its parent: one for all time, or a short history."""

    def __init__(self, parent: str, child: str, static: bool, rank: int) -> None:
        self.parent, self.child, self.static, self.rank = parent, child, static, rank
        self._times: list[float] = []
        self._placements: list[Placement] = []

    @property
    def known_until(self) -> float:
        """A link that stands still is taken to stay so."""
        recent = self._placements[-2:]
        return math.inf if recent[0] == recent[-1] else self._times[-1]

    def add(self, t: float, placement: Placement) -> None:
        times, placements = self._times, self._placements
        if times and t < times[-1] - CLOCK_SLACK:  # The clock has jumped back.
            del times[:], placements[:]
        elif len(times) > 2 * _HISTORY:
            del times[:_HISTORY], placements[:_HISTORY]
        index = bisect_left(times, t)
        end = index + (index < len(times) and times[index] == t)
        times[index:end], placements[index:end] = [t], [placement]

    def at(self, t: float) -> Placement:
        """Interpolated; before or after its history, the nearest."""
        times, index = self._times, bisect_left(self._times, t)
        if index in (0, len(times)):
            return self._placements[0 if index == 0 else -1]
        before, after = self._placements[index - 1 : index + 1]
        if before == after or times[index] == t:
            return after
        share = (t - times[index - 1]) / (times[index] - times[index - 1])
        if sum(p * q for p, q in zip(before[3:], after[3:], strict=True)) < 0:
            after = (*after[:3], *(-q for q in after[3:]))  # the same rotation, on the near side
        return tuple(p + share * (q - p) for p, q in zip(before, after, strict=True))


class Chain:
    """The links between two frames."""

    def __init__(self, from_base: list[Link], from_frame: list[Link]) -> None:
        self.links, self._split = from_base + from_frame, len(from_base)
        self.moving = [link for link in self.links if not link.static]
        self._placements: list[Placement] = []
        self._matrix = np.eye(4)

    @property
    def known_until(self) -> float:
        return min((link.known_until for link in self.moving), default=math.inf)

    def at(self, t: float) -> np.ndarray:
        """Takes points from the frame to the base. The same object, as long as nothing moves."""
        placements = [link.at(t) for link in self.links]
        if placements != self._placements:
            self._placements, self._matrix = placements, _product(placements[self._split :])
            if self._split:
                self._matrix = np.linalg.solve(_product(placements[: self._split]), self._matrix)
        return self._matrix


def _product(placements: list[Placement]) -> np.ndarray:
    matrix = matrix_of(placements[0]) if placements else np.eye(4)
    for placement in placements[1:]:
        matrix = matrix_of(placement) @ matrix
    return matrix


class TransformTree:
    def __init__(self) -> None:
        self._links: dict[str, Link] = {}
        self._chains: dict[tuple[str, str], Chain | None] = {}
        self.shape = 0  # counts the changes to who is linked to whom, and how

    @property
    def parents(self) -> dict[str, str]:
        return {child: link.parent for child, link in self._links.items()}

    def put(self, transform: Transform, t: float | None, rank: int = 0) -> bool:
        """Static if `t` is None. Where topics disagree, the lower rank loses and gets False."""
        _, parent, child, placement = transform
        if not is_pose(placement):
            raise MheError(f"the transform to {child} is not a pose")
        link, static = self._links.get(child), t is None
        if rank < link.rank if link else len(self._links) >= _MOST_FRAMES:
            return False
        if not link or (link.parent, link.static, link.rank) != (parent, static, rank):
            link = self._links[child] = Link(parent, child, static, rank)
            self._chains.clear()
            self.shape += 1
        link.add(t or 0.0, placement)
        return True

    def chain(self, base: str, frame: str) -> Chain | None:
        if (base, frame) not in self._chains:
            if len(self._chains) > _MOST_FRAMES:
                self._chains.clear()
            self._chains[base, frame] = self._connect(base, frame)
        return self._chains[base, frame]

    def lookup(self, base: str, frame: str, t: float | None = None) -> np.ndarray | None:
        """The matrix that takes points from `frame` to `base`, at `t` or the latest."""
        chain = self.chain(base, frame)
        return chain.at(math.inf if t is None else t) if chain else None

    def _connect(self, base: str, frame: str) -> Chain | None:
        above_base, above_frame = self._ancestors(base), self._ancestors(frame)
        for depth, name in enumerate(above_frame):
            if name in above_base:
                sides = above_base[: above_base.index(name)], above_frame[:depth]
                return Chain(*([self._links[child] for child in side] for side in sides))
        return None

    def _ancestors(self, frame: str) -> list[str]:
        """Beginning with the frame itself."""
        names = {frame: None}
        while frame in self._links and (frame := self._links[frame].parent) not in names:
            names[frame] = None
        return list(names)
