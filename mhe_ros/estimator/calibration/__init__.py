"""The systematic errors θ."""

from .priors import DRIFT_TIME, Belief, Calibration, SystematicError

__all__ = ["Belief", "Calibration", "DRIFT_TIME", "SystematicError"]
