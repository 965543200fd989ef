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
    from .offline.survey import Survey, SurveyError, Surveyor
    from .recordings.surveying import survey

__all__ = [
    "Config", "Estimate", "Estimator", "MheError", "Motion", "Sensor",
    "Survey", "SurveyError", "Surveyor", "survey",
]  # fmt: skip
__version__ = "0.1.0"
_HOMES = dict.fromkeys(("Survey", "SurveyError", "Surveyor"), ".offline.survey")
_HOMES["survey"] = ".recordings.surveying"

sys.meta_path.append(OldNames())


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `--help` and a node's signal handlers need not wait for Numba.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES.get(name, ".estimator"), __name__), name)
