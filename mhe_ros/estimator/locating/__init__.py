"""The first pose, and noticing that it is lost."""

from .contradiction import AGREEMENT, RECENT_OBSERVATIONS, Contradiction
from .found import Found
from .locator import Locator
from .trail import SPANS

__all__ = ["Contradiction", "Found", "Locator", "AGREEMENT", "RECENT_OBSERVATIONS", "SPANS"]
