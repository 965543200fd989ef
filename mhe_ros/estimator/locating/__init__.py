"""The first pose, and noticing that it is lost."""

from .contradiction import Contradiction
from .locator import SPANS, Found, Locator

__all__ = ["Contradiction", "Found", "Locator", "SPANS"]
