"""What replay needs of a recording, whatever its format."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Protocol

import numpy as np

from ..estimator.inputs.inbox import Inbox

Delivery = tuple[float, Callable[[], None]]  # when it arrived, and the call that hands it over


class Recording(Protocol):
    start: float
    end: float
    landmarks_file: Path | None
    dropped: Counter[str]

    @property
    def truth(self) -> np.ndarray:
        """Rows of t, x, y, yaw; there may be none. A bag knows them once it has been played."""

    def deliveries(self, estimator: Inbox) -> Iterator[Delivery]:
        """In order of arrival."""
