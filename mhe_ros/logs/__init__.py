"""The public names of the file readers."""

from ..files.maps import read_landmarks, read_map
from ..files.parameter_files import read_parameters

__all__ = ["read_landmarks", "read_map", "read_parameters"]
