"""Moving horizon estimation of a differential-drive robot's pose.

The public interface is what this package and `estimator`, `solver`, `solver.mpi`, `sim` and
`logs` list in `__all__`. Everything else is private.
"""

from __future__ import annotations

import importlib
import sys
from typing import TYPE_CHECKING, Any

from .errors import MheError
from .moved import OldNames

if TYPE_CHECKING:
    from .estimator import Config, Estimate, Estimator, Motion, Sensor

__all__ = ["Config", "Estimate", "Estimator", "MheError", "Motion", "Sensor"]
__version__ = "0.1.0"

sys.meta_path.append(OldNames())


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `--help` and a node's signal handlers need not wait for Numba.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(".estimator", __name__), name)
