"""The joint Gaussian of the pose, θ and the landmarks, while a map grows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

YAW = 2


@dataclass
class Gaussian:
    """The state is the pose, θ, helpers for `part`, and from `first` on the landmarks."""

    mean: np.ndarray
    covariance: np.ndarray
    first: int
    spots: np.ndarray  # each landmark's number

    @property
    def points(self) -> np.ndarray:
        return self.mean[self.first :].reshape(-1, 2)

    def columns(self, slots: np.ndarray) -> np.ndarray:
        return self.first + 2 * slots[:, None] + np.arange(2)

    def move(self, pose: np.ndarray, spread: np.ndarray, slopes: np.ndarray) -> None:
        covariance, width = self.covariance, slopes.shape[1]
        self.mean[:3] = pose
        covariance[:3] = slopes @ covariance[:width]
        covariance[:, :3] = covariance[:, :width] @ slopes.T
        covariance[:3, :3] += spread @ spread.T

    def update(self, residuals: np.ndarray, slopes: np.ndarray, variances: np.ndarray) -> None:
        crossed = slopes @ self.covariance
        root = np.linalg.inv(np.linalg.cholesky(crossed @ slopes.T + np.diag(variances)))
        crossed = root @ crossed
        change = -(root @ residuals) @ crossed
        self.mean += change
        with_yaw = self.covariance[YAW] - crossed[:, YAW] @ crossed
        left, right = self._carried(change, with_yaw)
        self.covariance += np.vstack([-crossed, left]).T @ np.vstack([crossed, right])

    def add(
        self, spots: np.ndarray, points: np.ndarray, slopes: np.ndarray, own: np.ndarray
    ) -> None:
        """New landmarks, which follow the pose and θ by `slopes`, with their `own` covariances."""
        size, width = len(self.mean), slopes.shape[-1]
        slopes = slopes.reshape(-1, width)
        grown = np.empty((size + points.size,) * 2)
        grown[:size, :size] = self.covariance
        grown[size:, :size] = crossed = slopes @ self.covariance[:width]
        grown[:size, size:], grown[size:, size:] = crossed.T, crossed[:, :width] @ slopes.T
        for begin, block in zip(range(size, len(grown), 2), own, strict=True):
            grown[begin : begin + 2, begin : begin + 2] += block
        self.mean, self.covariance = np.append(self.mean, points), grown
        self.spots = np.append(self.spots, spots)

    def keep(self, kept: np.ndarray) -> None:
        if not kept.all():
            columns = np.append(np.ones(self.first, bool), np.repeat(kept, 2))
            self.mean, self.spots = self.mean[columns], self.spots[kept]
            self.covariance = self.covariance[columns][:, columns]

    def part(self, near: np.ndarray) -> Gaussian:
        """Only the landmarks that are `near`, for a stretch that sees no others.

        Helpers in its state gather what the stretch says of the others, exactly, for `rejoin`:
        the compressed filter of Guivant and Nebot.
        """
        inside = np.append(np.ones(self.first, bool), np.repeat(near, 2))
        count = int(inside.sum())
        own = np.append(np.arange(self.first), count + np.arange(self.first, count))
        helpers = self.first + np.arange(count)
        mean, covariance = np.zeros(2 * count), np.zeros((2 * count,) * 2)
        mean[own], covariance[np.ix_(own, own)] = (
            self.mean[inside],
            self.covariance[inside][:, inside],
        )
        covariance[own, helpers] = covariance[helpers, own] = 1.0
        return Gaussian(mean, covariance, self.first + count, self.spots[near])

    def rejoin(self, near: np.ndarray, part: Gaussian) -> None:
        inside = np.append(np.ones(self.first, bool), np.repeat(near, 2))
        helpers = slice(self.first, part.first)
        own = np.delete(np.arange(len(part.mean)), helpers)
        tied, count = self.covariance[inside][:, ~inside], len(own)
        change = np.append(np.zeros(count), part.mean[helpers] @ tied)
        crossed = part.covariance[own, helpers] @ tied
        covariance = np.empty((len(change),) * 2)
        covariance[:count, :count] = part.covariance[np.ix_(own, own)]
        covariance[:count, count:], covariance[count:, :count] = crossed, crossed.T
        covariance[count:, count:] = self.covariance[np.ix_(~inside, ~inside)]
        left, right = self._carried(change, covariance[YAW])
        tied = np.hstack([np.zeros((len(tied), count)), tied])
        learned = part.covariance[helpers, helpers] @ tied
        covariance += np.vstack([tied, left]).T @ np.vstack([learned, right])
        self.mean = np.append(part.mean[own], self.mean[~inside]) + change
        self.covariance, self.spots = covariance, np.append(part.spots, self.spots[~near])

    def _carried(self, change: np.ndarray, with_yaw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Factors of what the covariance gains as positions move, and their levers with them.

        Without it, turning the whole map would come to seem observable, and loops would not close.
        """
        turned = np.zeros(len(change))
        turned[0], turned[1] = -change[1], change[0]
        turned[self.first :: 2] = -change[self.first + 1 :: 2]
        turned[self.first + 1 :: 2] = change[self.first :: 2]
        tied = with_yaw + 0.5 * with_yaw[YAW] * turned
        return np.array([turned, tied]), np.array([tied, turned])
