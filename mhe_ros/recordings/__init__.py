"""Bags and CSV folders in; tracks and plots out."""
