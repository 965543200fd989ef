"""The estimator is always in one of these two states."""

from __future__ import annotations

from dataclasses import dataclass

from .inputs import GivenPose
from .locating import Contradiction


@dataclass(slots=True)
class Searching:
    """The pose is not known, or is given and waits for the first input."""

    since: float  # Earlier frames do not count.
    given: GivenPose | None = None


@dataclass(slots=True)
class Tracking:
    """The horizon follows the robot, and the observations are watched for signs that it is lost."""

    contradiction: Contradiction
