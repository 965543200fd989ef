"""The compiled code. `compiler` imports this package anew for each model."""
