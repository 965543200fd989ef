"""The systematic errors θ."""
