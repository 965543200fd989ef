"""The systematic errors θ: their priors, when they may learn, and plain words for them."""

from .excitation import Excitation, faked
from .gaussians import Gaussian
from .learner import Learner
from .priors import Belief, Calibration, SystematicError
from .shadow import Shadow

__all__ = [
    "Belief",
    "Calibration",
    "Excitation",
    "Gaussian",
    "Learner",
    "Shadow",
    "SystematicError",
    "faked",
]
