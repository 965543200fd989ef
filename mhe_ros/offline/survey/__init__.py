"""The map, the track and the calibration from one drive. Start reading at `procedure`."""

from .results import Survey, SurveyedLandmark, SurveyError
from .surveyor import Surveyor

__all__ = ["Survey", "SurveyError", "SurveyedLandmark", "Surveyor"]
