"""The first guess: a Kalman filter grows the map along the drive.

A sighting that could be of an old landmark, but only thanks to a wide drift, starts a new one.
`loops` later merges the two, when several such pairs agree. Until then both are just "spots".
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator

import numpy as np

from ...estimator.matching import GATE
from .adjustment import Fit, squares
from .compass import start_heading
from .drive import Drive
from .gaussian import YAW, Gaussian
from .loops import determinants, mahalanobis
from .losses import huber
from .model import BY_POINT, BY_POSE, STEP_COLUMN
from .results import SurveyError
from .spots import CONFIRMED, Spots
from .waiting import Waiting

_LEG = 50  # stages that are filtered with only the landmarks near them
_RIVALS = 3  # spots that an unlabelled sighting is compared with
_FAR_OFF = 30.0  # squared sigmas; a sighting between this and the gate is passed over
_WIDE = 0.12  # A prediction's sigma, as a share of the landmarks' spacing
_WIDE_WITH_ID = 0.4  # and as a share of the range
_MOST_NEAR = 600  # spots
_SHAKEN = 8.0  # times the motion noise, while the landmarks contradict the pose
_FEWEST_FOLLOWED = 3
_JOLT_TIME = 0.7  # s
_JOLT_TURN, _JOLT_SHIFT = 0.2, 0.05  # sigmas, in rad and in the landmarks' spacing


def grown(drive: Drive, usable: np.ndarray, advance: Callable[[float], None]) -> Fit:
    """From the origin, with the `usable` sightings. `advance` hears the share done."""
    growth = _Growth(drive, usable)
    for begin in range(0, len(drive.times), _LEG):
        growth.follow(range(begin, min(begin + _LEG, len(drive.times))))
        advance(begin / len(drive.times))
    return growth.fit()


class _Growth:
    def __init__(self, drive: Drive, usable: np.ndarray) -> None:
        self._drive, (_, mean, sigmas) = drive, drive.prior
        variances = np.append([0.0, 0.0, 0.3 * drive.has_compass], sigmas**2)
        self._width = len(variances)
        self._state = Gaussian(
            np.append([0.0, 0.0, start_heading(drive)], mean),
            np.diag(variances),
            self._width,
            np.empty(0, int),
        )
        self._poses = np.zeros((len(drive.times), 3))
        self._used = np.flatnonzero(_thinned(drive) & usable)
        self._spots, self._waiting = Spots(drive), Waiting(drive)
        self._followed: dict[int, tuple[int, float]] = {}  # by sensor: matches of a frame, and when
        self._doubted: deque[int] = deque(maxlen=8)  # of the newest sightings: the label, or -1

    @property
    def _theta(self) -> np.ndarray:
        return self._state.mean[3 : self._width]

    def follow(self, stages: range) -> None:
        drive, whole = self._drive, self._state
        begins = np.searchsorted(drive.stage[self._used], [*stages, stages.stop])
        near = self._near(stages, self._used[begins[0] : begins[-1]])
        if 2 * near.sum() + self._width < len(near):
            self._state = whole.part(near)
        for stage, begin, end in zip(stages, begins, begins[1:], strict=False):
            if stage:
                self._move(stage)
            self._poses[stage] = self._state.mean[:3]
            for frame in self._frames(self._used[begin:end]):
                self._see(frame)
                self._poses[stage] = self._state.mean[:3]
                self._spots.end_frame(self._state)
        if self._state is not whole:
            whole.rejoin(near, self._state)
            self._state = whole

    def fit(self) -> Fit:
        return self._spots.fit(self._state, self._poses, self._theta)

    def _near(self, stages: range, sightings: np.ndarray) -> np.ndarray:
        drive, state = self._drive, self._state
        labels = drive.label[sightings]
        near = np.isin(self._spots.labels[state.spots], labels[labels >= 0])
        near |= self._spots.seen_lately(state)
        if (labels < 0).any():
            steps = drive.steps[max(stages.start - 1, 0) : stages.stop, STEP_COLUMN["forward"]]
            reach = 1.2 * (np.abs(steps).sum() + drive.ranges[sightings].max())
            columns, covariance = state.columns(np.arange(len(near))), state.covariance
            drift = covariance.diagonal()[columns] + covariance.diagonal()[:2]
            drift = (drift - 2 * covariance[[0, 1], columns]).sum(axis=1)
            near |= np.sqrt(squares(state.points - state.mean[:2])) < reach + 4 * np.sqrt(
                abs(drift)
            )
        return near

    def _frames(self, sightings: np.ndarray) -> Iterator[np.ndarray]:
        """A stage's sightings with ids together, then each frame's without."""
        labelled = self._drive.label[sightings] >= 0
        if labelled.any():
            yield sightings[labelled]
        frames = self._drive.frame[sightings]
        for frame in sorted(set(frames[~labelled].tolist())):
            yield sightings[~labelled & (frames == frame)]

    def _move(self, stage: int) -> None:
        pose, step = self._state.mean[:3], self._drive.steps[stage - 1 : stage]
        moved = self._drive.model.move(pose, self._theta, step)[0]
        self._waiting.reckon(stage, pose, moved[:, 0])
        lost = self._doubted.count(-1) <= len(self._doubted) // 2 and len({*self._doubted, -1}) > 2
        self._state.move(moved[:, 0], moved[:, 1:4] * (_SHAKEN if lost else 1.0), moved[:, 4:])

    def _see(self, sightings: np.ndarray, may_jolt: bool = True) -> None:
        drive, state, width = self._drive, self._state, self._width
        pose, rows, complete = state.mean[:3], drive.rows[sightings], drive.complete[sightings]
        # A complete sighting is linearised where it puts its landmark, which no drift can spoil.
        points = drive.model.points(pose, self._theta, rows)
        which, slots = self._candidates(sightings, points)
        points[which[~complete[which]]] = state.points[slots[~complete[which]]]
        linear = drive.model.miss_slopes(pose, points, self._theta, rows)

        by_point, pairs = linear[which, :, BY_POINT], np.arange(len(which))
        apart = state.points[slots] - points[which]
        misses = linear[which, :, 0] + (by_point @ apart[:, :, None])[:, :, 0]
        slopes = np.zeros((len(which), 2, len(state.mean)))
        slopes[:, :, :width] = linear[which, :, BY_POSE.start :]
        turned = by_point[:, :, 0] * apart[:, 1:] - by_point[:, :, 1] * apart[:, :1]
        slopes[:, :, YAW] += turned * drive.onboard[sightings[which], None]
        slopes[pairs[:, None], :, state.columns(slots)] = by_point.transpose(0, 2, 1)
        spreads = (slopes.reshape(-1, len(state.mean)) @ state.covariance).reshape(slopes.shape)
        spreads = spreads @ slopes.transpose(0, 2, 1) + np.eye(2)
        misfits, widening = mahalanobis(misses, spreads), np.sqrt(determinants(spreads))
        labelled = drive.label[sightings[0]] >= 0
        reach = (
            _WIDE_WITH_ID * drive.ranges[sightings[which]] if labelled else _WIDE * drive.spacing
        )
        narrow = widening < np.maximum(reach**2 * np.abs(determinants(by_point)), 4.0)
        if labelled:
            narrow |= ~complete[which] | (self._spots.hits[state.spots[slots]] < CONFIRMED)

        taken, settled = self._choose(sightings, which, slots, misfits, widening, narrow)
        if not labelled and may_jolt and self._is_jolted(sightings, len(taken)):
            spread = np.diag([_JOLT_SHIFT * drive.spacing] * 2 + [_JOLT_TURN])
            state.move(pose.copy(), spread, np.eye(3))
            return self._see(sightings, may_jolt=False)
        new = complete & ~settled
        if new.any():
            inverse = np.linalg.inv(linear[new, :, BY_POINT])
            follows = -inverse @ linear[new, :, BY_POSE.start :]
            self._start(sightings[new], points[new], follows, inverse @ inverse.transpose(0, 2, 1))
        if len(taken):
            padded = np.zeros((2 * len(taken), len(state.mean)))
            padded[:, : slopes.shape[2]] = slopes[taken].reshape(len(padded), -1)
            doubt = huber(misfits[taken], 2.0)[1] ** -2
            state.update(misses[taken].ravel(), padded, np.repeat(doubt, 2))
            self._spots.note(state, sightings[which[taken]], slots[taken])
        for sighting in sightings[~complete & ~settled].tolist():
            self._wait(sighting)

    def _is_jolted(self, sightings: np.ndarray, matched: int) -> bool:
        """Whether a sensor has all at once lost the landmarks that it followed, as after a bump.

        They then start new spots, and `loops` finds that those are the old ones.
        """
        drive, first = self._drive, sightings[0]
        sensor, time = drive.sensor[first], drive.times[drive.stage[first]]
        followed, then = self._followed.get(sensor, (0, time))
        expected = min(followed, len(sightings)) if time - then < _JOLT_TIME else 0
        if expected >= _FEWEST_FOLLOWED and 3 * matched < expected:
            return True
        self._followed[sensor] = matched, time
        return False

    def _candidates(self, sightings: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, ...]:
        """Pairs of an index into `sightings` and a slot."""
        state, labels = self._state, self._drive.label[sightings]
        if labels[0] >= 0:
            return np.nonzero(labels[:, None] == self._spots.labels[state.spots])
        nearest = np.argsort(squares(points[:, None] - state.points), axis=1)[:, :_RIVALS]
        return np.repeat(np.arange(len(points)), nearest.shape[1]), nearest.ravel()

    def _choose(
        self,
        sightings: np.ndarray,
        which: np.ndarray,
        slots: np.ndarray,
        misfits: np.ndarray,
        widening: np.ndarray,
        narrow: np.ndarray,
    ) -> tuple[list[int], np.ndarray]:
        """The pairs to believe, and the sightings that are not to start a spot."""
        labelled, taken = self._drive.label[sightings[0]] >= 0, []
        settled, claimed = np.zeros(len(sightings), bool), set()
        order = np.argsort(misfits + 2 * np.log(widening))
        for pair in order[narrow[order]].tolist():
            index, spot = which[pair], self._state.spots[slots[pair]]
            if settled[index]:
                continue
            believed = misfits[pair] < (_FAR_OFF if labelled else GATE) and spot not in claimed
            if believed:
                taken.append(pair)
                claimed.add(spot)
            if labelled:
                if self._spots.hits[spot] > 3 * (CONFIRMED + self._spots.doubts[spot]):
                    self._doubted.append(-1 if believed else self._spots.labels[spot])
                self._spots.doubts[spot] += not believed
            settled[index] = labelled or misfits[pair] < _FAR_OFF
        return taken, settled

    def _start(
        self, sightings: np.ndarray, points: np.ndarray, follows: np.ndarray, own: np.ndarray
    ) -> None:
        if np.count_nonzero(self._spots.seen_lately(self._state)) > _MOST_NEAR:
            raise SurveyError(
                f"more than {_MOST_NEAR} landmarks seem to be in view. Are the detections mostly "
                "false, the noise levels far too low, or the sensor's pose or the motion wrong?"
            )
        self._state.add(sightings, points, follows, own)
        self._spots.note_new(self._state, len(sightings))

    def _wait(self, sighting: int) -> None:
        pose = self._state.mean[:3]
        if placed := self._waiting.add(sighting, pose, self._theta):
            point, own = placed
            follows, (x, y) = np.eye(2, self._width), point - pose[:2]
            follows[:, YAW] = -y, x
            self._start(np.array([sighting]), point[None], follows[None], own[None])
            self._spots.hits[sighting] = CONFIRMED


def _thinned(drive: Drive) -> np.ndarray:
    """For each stage and sensor: one sighting of each id, and one frame of those without."""
    view = drive.stage * len(drive.config.sensors) + drive.sensor
    keys = view * (len(drive.names) + 1) + drive.label + 1
    _, firsts, group = np.unique(keys, return_index=True, return_inverse=True)
    is_first = firsts[group] == np.arange(len(keys))
    in_first_frame = drive.frame == drive.frame[firsts[group]]
    return np.where(drive.label < 0, in_first_frame & drive.complete, is_first)
