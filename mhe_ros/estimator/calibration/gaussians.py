"""Beliefs and evidence about θ, in units of its prior sigmas and from its configured value."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np


class Gaussian(NamedTuple):
    """The cost ½ zᵀ information z − pullᵀ z. Evidence, unlike a belief, may be singular."""

    information: np.ndarray
    pull: np.ndarray

    @classmethod
    def around(cls, mean: np.ndarray, covariance: np.ndarray) -> Gaussian:
        information = np.linalg.inv(covariance)
        information = 0.5 * (information + information.T)
        return cls(information, information @ mean)

    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        covariance = np.linalg.inv(self.information)
        return covariance @ self.pull, 0.5 * (covariance + covariance.T)

    def plus(self, other: Gaussian) -> Gaussian:
        return Gaussian(self.information + other.information, self.pull + other.pull)

    def minus(self, other: Gaussian) -> Gaussian:
        return Gaussian(self.information - other.information, self.pull - other.pull)

    def drifted(self, memory: float) -> Gaussian:
        """A Gauss-Markov drift back to the prior, which keeps this share of the mean."""
        mean, covariance = self.moments()
        fresh = (1 - memory * memory) * np.eye(len(mean))
        return Gaussian.around(memory * mean, memory * memory * covariance + fresh)

    def surprise(self, evidence: Gaussian) -> float:
        """−2 log of the evidence's likelihood under this belief, but for a constant."""
        return self._depth() - self.plus(evidence)._depth()

    def _depth(self) -> float:
        mean = np.linalg.solve(self.information, self.pull)
        return float(self.pull @ mean - np.linalg.slogdet(self.information)[1])
