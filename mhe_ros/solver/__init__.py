"""The paper: time splitting, the closed-form coupled QP and three algorithms, for any model."""

from .engine import Outcome as Outcome
from .horizon import Horizon as Horizon
from .model import Model, ResidualModel
from .options import Options
from .problem import Problem, Solution
from .rolling import RollingEstimator, StateEstimate
from .solver import Solver
from .status import Status

__all__ = [
    "Model",
    "Options",
    "Problem",
    "ResidualModel",
    "RollingEstimator",
    "Solution",
    "Solver",
    "StateEstimate",
    "Status",
]
