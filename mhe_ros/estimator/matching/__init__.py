"""Which landmark a detection is, when it carries no id."""

from .explainer import Explainer
from .kernels.detections import GATE, corrected
from .kernels.gaussian import Gaussian
from .kernels.joint import PINNED
from .labels import Labels
from .landmark_index import LandmarkIndex
from .matcher import Matcher

__all__ = [
    "GATE",
    "PINNED",
    "Explainer",
    "Gaussian",
    "Labels",
    "LandmarkIndex",
    "Matcher",
    "corrected",
]
