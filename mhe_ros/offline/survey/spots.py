"""The history of each spot in a growing map: whether it is confirmed, forgotten or merged."""

from __future__ import annotations

import numpy as np

from .adjustment import Fit
from .drive import Drive
from .gaussian import YAW, Gaussian
from .loops import same_landmarks

CONFIRMED = 3  # sightings
_PATIENCE = 10  # frames that a spot has to be confirmed in
_LATELY = 60  # frames
_TIDY_EVERY = 5  # frames
_ANCHORS = 20  # sightings on either side of a pose


class Spots:
    """A spot's number is that of the sighting that started it. A `Gaussian` holds its place."""

    def __init__(self, drive: Drive) -> None:
        self._drive, self._frame, count = drive, 0, len(drive.stage)
        self._matches, self._merged = np.full(count, -1), np.arange(count)
        self.labels, self._then = drive.label.copy(), np.zeros((count, 2))
        self.hits, self.doubts, self._born, self._seen = np.zeros((4, count), int)

    def seen_lately(self, state: Gaussian) -> np.ndarray:
        return self._seen[state.spots] > self._frame - _LATELY

    def note_new(self, state: Gaussian, count: int) -> None:
        """The state's last `count` spots."""
        slots = np.arange(len(state.spots) - count, len(state.spots))
        self._born[state.spots[slots]] = self._frame
        self.note(state, state.spots[slots], slots)

    def note(self, state: Gaussian, sightings: np.ndarray, slots: np.ndarray) -> None:
        spots = state.spots[slots]
        self._matches[sightings], self._then[sightings] = spots, state.points[slots]
        self.hits[spots] += 1
        self._seen[spots] = self._frame

    def end_frame(self, state: Gaussian) -> None:
        self._frame += 1
        if self._frame % _TIDY_EVERY == 0:
            self._forget_unconfirmed(state)
            self._close_loops(state)

    def fit(self, state: Gaussian, poses: np.ndarray, theta: np.ndarray) -> Fit:
        drive, spots, points = self._drive, state.spots, state.points
        while (self._merged[self._merged] != self._merged).any():
            self._merged = self._merged[self._merged]
        slots = np.full(len(self._merged) + 1, -1)
        slots[spots] = np.arange(len(spots))
        matches = slots[np.append(self._merged, -1)[self._matches]]
        seen = matches >= 0
        if seen.any():
            poses = _carried_along(
                poses, drive.stage[seen], self._then[seen], points[matches[seen]]
            )
        fit = Fit(drive, poses, points.copy(), theta.copy(), self.labels[spots], matches)
        # Of spots with one id, the one seen most is the landmark.
        order = np.argsort(-self.hits[spots], kind="stable")
        kept = (fit.labels < 0) & (self.hits[spots] >= CONFIRMED)
        best = order[np.unique(fit.labels[order], return_index=True)[1]]
        kept[best[fit.labels[best] >= 0]] = True
        return fit.keeping(kept)

    def _forget_unconfirmed(self, state: Gaussian) -> None:
        spots = state.spots
        hits, labelled = self.hits[spots], self.labels[spots] >= 0
        fleeting = (hits < CONFIRMED) & (self._seen[spots] < self._frame - _PATIENCE) & ~labelled
        state.keep(~fleeting & (self.doubts[spots] <= 2 * hits))

    def _close_loops(self, state: Gaussian) -> None:
        labels, born, seen = (a[state.spots] for a in (self.labels, self._born, self._seen))
        confirmed = self.hits[state.spots] >= CONFIRMED
        lately = np.flatnonzero(confirmed & (seen > self._frame - _LATELY))
        same_id = (labels[lately, None] == labels) & (labels >= 0) & (born < born[lately, None])
        unnamed = (np.minimum(labels[lately, None], labels) < 0) & confirmed
        new, old = np.nonzero(same_id | unnamed & (seen < born[lately, None]))
        if not len(new):
            return
        area, blur = (2 * self._drive.spacing) ** 2, self._drive.blur
        pairs = same_landmarks(state, lately[new], old, same_id[new, old], area, blur)
        if not pairs:
            return
        new, old = np.array(pairs).T
        slopes, rows = np.zeros((2 * len(new), len(state.mean))), np.arange(2 * len(new))
        slopes[rows, state.columns(new).ravel()], slopes[rows, state.columns(old).ravel()] = 1, -1
        state.update(slopes @ state.mean, slopes, np.full(len(rows), blur**2))
        for young, elder in zip(state.spots[new], state.spots[old], strict=True):
            self._merged[young], self._seen[elder] = elder, max(self._seen[[young, elder]])
            self.hits[elder] += self.hits[young]
            self.labels[elder] = max(self.labels[[young, elder]])
        state.keep(~np.isin(np.arange(len(labels)), new))


def _carried_along(
    poses: np.ndarray, stages: np.ndarray, then: np.ndarray, now: np.ndarray
) -> np.ndarray:
    """Landmarks have moved since they were seen; the poses that saw them move likewise."""
    here, before, after = (table[:, :2] @ (1, 1j) for table in (poses, then, now))
    newest = np.searchsorted(stages, np.arange(len(poses)))

    def around(values: np.ndarray) -> np.ndarray:
        totals = np.append(0, np.cumsum(values))
        begin, end = np.maximum(newest - _ANCHORS, 0), np.minimum(newest + _ANCHORS, len(values))
        return (totals[end] - totals[begin]) / (end - begin)

    centre, moved_centre = around(before), around(after)
    turn = around(after * before.conj()) - moved_centre * centre.conj()
    turn = np.angle(turn + 0.01 * np.abs(here - centre) ** 2 + 1e-6)  # One landmark turns nothing.
    here = moved_centre + (here - centre) * np.exp(1j * turn)
    return np.column_stack([here.real, here.imag, poses[:, YAW] + np.unwrap(turn)])
