"""How well the observations fit, and what to tell the user."""

from .moved_landmarks import MovedLandmarks
from .residuals import Residuals
from .warnings import Health

__all__ = ["Health", "MovedLandmarks", "Residuals"]
