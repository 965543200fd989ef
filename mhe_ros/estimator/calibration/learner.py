"""Tells a passing fault from a real change of the errors.

Evidence that contradicts what has been learnt goes to a rival belief. The rival is dropped as soon
as the drive refutes it, and takes over if it lasts. The belief that it replaces stays on as the
rival, so even a long fault is undone at once when it ends.
"""

from __future__ import annotations

import math

import numpy as np

from .gaussians import Gaussian

DRIFT_TIME = 8 * 3600.0  # s over which an error forgets what it was
DECISIVE = 20.0  # twice the log of the odds that settle between two beliefs
PATIENCE = 60.0  # s that a rival has to last


class Learner:
    def __init__(self, prior: Gaussian) -> None:
        self.belief = prior
        self.undrifted = prior  # what all the evidence says, if the errors are constant
        self.doubted_for = 0.0  # s for which the evidence has contradicted the belief
        self._rival: Gaussian | None = None
        self._wait = self._age = 0.0

    def learn(self, evidence: Gaussian, elapsed: float) -> None:
        belief, rival = self.belief, self._rival
        surprise, fresh = belief.surprise(evidence), self._fresh()
        for_change = surprise - fresh.surprise(evidence)
        for_rival = surprise - rival.surprise(evidence) if rival else -math.inf
        self._wait, self._age = self._wait - elapsed, self._age + elapsed
        # Once in doubt, the belief has to be the best explanation again, not just a passable one.
        if max(for_change, for_rival) < (0.0 if self.doubted_for else DECISIVE):
            self.doubted_for, self.undrifted = 0.0, self.undrifted.plus(evidence)
            belief = belief.plus(evidence)
            rival = rival.plus(evidence) if rival and for_rival > -DECISIVE else None
        else:
            self.doubted_for += elapsed
            if rival is None or for_rival < for_change - DECISIVE:
                # What has held for a moment only is not worth a long wait.
                rival, self._wait = fresh, min(PATIENCE, self._age - elapsed)
            rival = rival.plus(evidence)
            if self._wait <= 0:
                belief, rival, self.doubted_for = rival, belief, 0.0
        memory = math.exp(-elapsed / DRIFT_TIME)
        self.belief, self._rival = belief.drifted(memory), rival and rival.drifted(memory)

    def _fresh(self) -> Gaussian:
        """As if each error had just changed by about its prior sigma."""
        mean, covariance = self.belief.moments()
        return Gaussian.around(mean, covariance + np.eye(len(mean)))
