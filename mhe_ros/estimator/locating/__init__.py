"""The first pose, and noticing that it is lost."""

from .contradiction import AGREEMENT, RECENT_OBSERVATIONS, Contradiction
from .locator import SPANS, Found, Locator

__all__ = ["Contradiction", "Found", "Locator", "AGREEMENT", "RECENT_OBSERVATIONS", "SPANS"]
