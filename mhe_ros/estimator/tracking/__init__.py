"""From a known pose on: stages, the solve, second thoughts."""

from .arrival import Arrival
from .drawing import view_of
from .tracker import FailedSolve, Tracker
from .window import ANYWHERE, LONGEST_WAIT, Window, new_horizon

__all__ = [
    "ANYWHERE",
    "Arrival",
    "FailedSolve",
    "LONGEST_WAIT",
    "Tracker",
    "Window",
    "new_horizon",
    "view_of",
]
