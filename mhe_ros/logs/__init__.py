"""Recordings, maps and parameter files in; tracks and plots out."""

from .maps import read_landmarks
from .parameter_files import read_parameters

__all__ = ["read_landmarks", "read_parameters"]
