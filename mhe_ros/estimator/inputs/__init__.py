"""Checked input, and dead reckoning."""
