"""Which combinations of the errors the drive reveals.

A monotonous drive says nothing of some of them. Yet noise in the slopes makes each stage seem to
say a little, and over hours that would outweigh any prior. So evidence counts only along the
directions in which it has lately come in faster than noise alone would bring it.
"""

from __future__ import annotations

import math

import numpy as np

from .gaussians import Gaussian

# Information, in units of the prior's, that noise may fake: on a sensor's errors for each frame and
# for each rad² by which the shadow had to be turned, and on all errors for each second.
PER_FRAME = 3e-5
PER_TURN = 100.0
PER_SECOND = 1e-4
LATELY = 120.0  # s
LEEWAY = 3.0  # times the floor, before the hidden directions are chosen anew


def faked(frames: int, turned: float) -> float:
    """What noise may have faked on the errors of a sensor."""
    return PER_FRAME * frames + PER_TURN * turned * turned


class Excitation:
    def __init__(self, size: int) -> None:
        self._information, self._floor = np.zeros((size, size)), np.zeros(size)
        self._hidden, self._keep = np.eye(size), np.zeros((size, size))

    def revealed(
        self, evidence: Gaussian, mean: np.ndarray, elapsed: float, floor: np.ndarray
    ) -> Gaussian:
        """The part of the evidence that counts. `floor` is what noise may have faked of it."""
        memory = math.exp(-elapsed / LATELY)
        self._information = memory * self._information + evidence.information
        self._floor = memory * self._floor + floor + PER_SECOND * elapsed
        self._find_hidden()
        keep = self._keep
        information = keep @ evidence.information @ keep.T
        slope = keep @ (evidence.pull - evidence.information @ mean)
        return Gaussian(information, slope + information @ mean)

    def _find_hidden(self) -> None:
        root = np.sqrt(self._floor)
        strengths, directions = np.linalg.eigh(self._information / np.outer(root, root))
        strong, weak = directions[:, strengths > 1.0], directions[:, strengths <= 1.0]
        # The directions wobble with the noise, so following them would let it in after all.
        allowed = LEEWAY * np.diag(self._floor)
        excess = self._hidden.T @ (self._information - allowed) @ self._hidden
        if weak.shape != self._hidden.shape or (np.linalg.eigvalsh(excess) > 0).any():
            self._hidden = weak / root[:, None]
            self._keep = (strong * root[:, None]) @ (strong.T / root)
