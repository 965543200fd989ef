"""The first pose, and noticing that it is lost."""
