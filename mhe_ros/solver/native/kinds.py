"""What the compiler knows of a value before there is one.

A kind is a `Shape`, a `Table`, a `Record`, a tuple of kinds, `float`, `int`, a whole number that
is a constant, or None.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

Recipe = tuple[Any, Callable[..., Any]]


@dataclass(frozen=True)
class Shape:
    """Of a block. Its zeros are stored like any entry, but products pass them over."""

    rows: int
    cols: int
    nonzero: bytes | None = None  # row by row; None if any entry may be
    flipped: bool = False  # stored column by column

    def __post_init__(self) -> None:
        if not (isinstance(self.rows, int) and isinstance(self.cols, int)):
            raise TypeError("the size of a block must be a constant")

    @classmethod
    def of(cls, pattern: np.ndarray) -> Shape:
        return cls(*pattern.shape, None if pattern.all() else pattern.astype(bool).tobytes())  # type: ignore[call-arg]

    @property
    def size(self) -> tuple[int, int]:
        return self.rows, self.cols

    @property
    def pattern(self) -> np.ndarray:
        if self.nonzero is None:
            return np.ones(self.size, bool)
        return np.frombuffer(self.nonzero, bool).reshape(self.size)

    def transposed(self) -> Shape:
        """Of the same memory."""
        flipped = not self.flipped and min(self.size) > 1
        return Shape(self.cols, self.rows, Shape.of(self.pattern.T).nonzero, flipped)


@dataclass(frozen=True)
class Batch(Shape):
    """Blocks of the shape `lane`, side by side: a column holds the nonzeros of one."""

    lane: Shape = Shape(0, 0)

    def places(self) -> np.ndarray:
        """The row that holds each entry of a lane."""
        return self.lane.pattern.cumsum().reshape(self.lane.size) - 1


@dataclass(frozen=True)
class Table:
    """A contiguous NumPy array."""

    dtype: np.dtype


@dataclass(frozen=True)
class Record:
    """One row of a structured array. Its array fields are blocks."""

    dtype: np.dtype

    def field(self, name: str) -> Any:
        kind = self.dtype[name]
        if kind.shape:
            return Shape(*(*kind.shape, 1)[:2])  # type: ignore[arg-type]
        return float if kind == np.float64 else int


@dataclass(frozen=True)
class Operation:
    """A function for compiled code, made by `describe(*kinds) -> (the result's kind, emit)`.

    `emit(builder, *arguments)` gets and gives blocks as `Matrix`, and tables and records as
    addresses. `describe` gives None for arguments that do not fit.
    """

    describe: Callable[..., Recipe | None]

    def __call__(self, *_: Any) -> Any:
        raise TypeError(f"{self.describe.__name__} exists only in compiled code")
