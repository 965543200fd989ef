"""Which landmark a detection is, when it carries no id."""

from .filter import corrected
from .labels import Labels
from .landmark_index import LandmarkIndex
from .matcher import Matcher

__all__ = ["Labels", "LandmarkIndex", "Matcher", "corrected"]
