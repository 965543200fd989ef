"""How a solve ended."""

from enum import IntEnum


class Status(IntEnum):
    CONVERGED = 0
    MAX_ITERATIONS = 1
    STALLED = 2  # no step, however short, was an improvement
    SINGULAR = 3
    NOT_FINITE = 4  # the model gave NaN or infinity
    INFEASIBLE = 5  # the dynamics cannot keep within the bounds

    @property
    def usable(self) -> bool:
        """Whether the last iterate and its covariance are finite."""
        return self <= Status.STALLED


STATUSES = tuple(Status)  # Indexing this is ten times faster than calling Status.
LAST_USABLE = int(Status.STALLED)
