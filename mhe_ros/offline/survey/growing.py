"""The first guess: a Kalman filter grows the map along the drive.

A sighting that could be of an old landmark, but only thanks to a wide drift, starts a new one.
`loops` later merges the two, when several such pairs agree. Until then both are just "spots".
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterator

import numpy as np

from ...estimator.matching import GATE
from ...geometry import between, compose
from .adjustment import Fit, squares
from .drive import Drive
from .gaussian import YAW, Gaussian
from .loops import determinants, mahalanobis, same_landmarks
from .losses import huber
from .model import BY_POINT, BY_POSE, STEP_COLUMN
from .placing import FEWEST_TO_PLACE, MOST_DRIFT, sure_place
from .results import SurveyError

_LEG = 50  # stages that are filtered with only the landmarks near them
_RIVALS = 3  # spots that an unlabelled sighting is compared with
_FAR_OFF = 30.0  # squared sigmas; a sighting between this and the gate is passed over
_WIDE = 0.12  # A prediction's sigma, as a share of the landmarks' spacing
_WIDE_WITH_ID = 0.4  # and as a share of the range
_MOST_NEAR = 600  # spots
_CONFIRMED = 3  # sightings
_PATIENCE = 10  # frames that a spot has to be confirmed in
_LATELY = 60  # frames
_TIDY_EVERY = 5  # frames
_SHAKEN = 8.0  # times the motion noise, while the landmarks contradict the pose
_FEWEST_FOLLOWED = 3
_JOLT_TIME = 0.7  # s
_JOLT_TURN, _JOLT_SHIFT = 0.2, 0.05  # sigmas, in rad and in the landmarks' spacing
_COMPASS_SIGHTINGS = 300
_ANCHORS = 20  # sightings on either side of a pose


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
            np.append([0.0, 0.0, _start_heading(drive)], mean),
            np.diag(variances),
            self._width,
            np.empty(0, int),
        )
        self._poses = np.zeros((len(drive.times), 3))
        self._reckoned = np.zeros((len(drive.times), 3))  # free of the filter's corrections
        self._laid = np.zeros((len(drive.times), 3))  # scratch
        self._used = np.flatnonzero(_thinned(drive) & usable)
        self._frame = 0
        # A spot's number is that of the sighting that started it.
        count = len(drive.stage)
        self._matches, self._merged = np.full(count, -1), np.arange(count)
        self._labels, self._then = drive.label.copy(), np.zeros((count, 2))
        self._hits, self._doubts, self._born, self._seen = np.zeros((4, count), int)
        self._followed: dict[int, tuple[int, float]] = {}  # by sensor: matches of a frame, and when
        self._waiting: dict[int, list[int]] = {}  # by label: sightings that cannot place it yet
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
                self._frame += 1
                if self._frame % _TIDY_EVERY == 0:
                    self._forget_unconfirmed()
                    self._close_loops()
        if self._state is not whole:
            whole.rejoin(near, self._state)
            self._state = whole

    def fit(self) -> Fit:
        drive, spots, points = self._drive, self._state.spots, self._state.points
        while (self._merged[self._merged] != self._merged).any():
            self._merged = self._merged[self._merged]
        slots = np.full(len(self._merged) + 1, -1)
        slots[spots] = np.arange(len(spots))
        matches = slots[np.append(self._merged, -1)[self._matches]]
        poses, seen = self._poses, matches >= 0
        if seen.any():
            poses = _carried_along(
                poses, drive.stage[seen], self._then[seen], points[matches[seen]]
            )
        fit = Fit(drive, poses, points.copy(), self._theta.copy(), self._labels[spots], matches)
        # Of spots with one id, the one seen most is the landmark.
        order = np.argsort(-self._hits[spots], kind="stable")
        kept = (fit.labels < 0) & (self._hits[spots] >= _CONFIRMED)
        best = order[np.unique(fit.labels[order], return_index=True)[1]]
        kept[best[fit.labels[best] >= 0]] = True
        return fit.keeping(kept)

    def _near(self, stages: range, sightings: np.ndarray) -> np.ndarray:
        drive, state = self._drive, self._state
        labels = drive.label[sightings]
        near = np.isin(self._labels[state.spots], labels[labels >= 0])
        near |= self._seen[state.spots] > self._frame - _LATELY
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
        change = between(pose.tolist(), moved[:, 0].tolist())
        self._reckoned[stage] = compose(self._reckoned[stage - 1].tolist(), change)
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
            narrow |= ~complete[which] | (self._hits[state.spots[slots]] < _CONFIRMED)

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
            self._note(sightings[which[taken]], slots[taken])
        for sighting in sightings[~complete & ~settled].tolist():
            self._wait(sighting)

    def _is_jolted(self, sightings: np.ndarray, matched: int) -> bool:
        """Whether a sensor has all at once lost the landmarks that it followed, as after a bump.

        They then start new spots, and `loops` finds that those are the old ones.
        """
        sensor, time = (
            self._drive.sensor[sightings[0]],
            self._drive.times[self._drive.stage[sightings[0]]],
        )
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
            return np.nonzero(labels[:, None] == self._labels[state.spots])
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
                if self._hits[spot] > 3 * (_CONFIRMED + self._doubts[spot]):
                    self._doubted.append(-1 if believed else self._labels[spot])
                self._doubts[spot] += not believed
            settled[index] = labelled or misfits[pair] < _FAR_OFF
        return taken, settled

    def _start(
        self, sightings: np.ndarray, points: np.ndarray, follows: np.ndarray, own: np.ndarray
    ) -> None:
        count = len(self._state.spots)
        if np.count_nonzero(self._seen[self._state.spots] > self._frame - _LATELY) > _MOST_NEAR:
            raise SurveyError(
                f"more than {_MOST_NEAR} landmarks seem to be in view. Are the detections mostly "
                "false, the noise levels far too low, or the sensor's pose or the motion wrong?"
            )
        self._state.add(sightings, points, follows, own)
        self._born[sightings] = self._frame
        self._note(sightings, count + np.arange(len(sightings)))

    def _note(self, sightings: np.ndarray, slots: np.ndarray) -> None:
        spots = self._state.spots[slots]
        self._matches[sightings], self._then[sightings] = spots, self._state.points[slots]
        self._hits[spots] += 1
        self._seen[spots] = self._frame

    def _wait(self, sighting: int) -> None:
        """A range or a bearing alone: it takes several, from different places."""
        drive, state = self._drive, self._state
        waiting = self._waiting.setdefault(drive.label[sighting], [])
        waiting.append(sighting)
        if len(waiting) % max(4, min(2 ** (len(waiting).bit_length() - 3), 32)):
            return
        now = drive.stage[sighting]
        drifts = drive.drift(drive.stage[waiting], now)[0]
        recent = np.array(waiting)[drifts < MOST_DRIFT]
        if len(recent) < FEWEST_TO_PLACE:
            return
        # The stretch that dead reckoning gives is laid so that it ends at the present pose.
        stages, turn = drive.stage[recent], state.mean[YAW] - self._reckoned[now, YAW]
        x, y, yaw = (self._reckoned[stages] - self._reckoned[now]).T
        behind = (x + 1j * y) * np.exp(1j * turn)
        self._laid[stages] = state.mean[:3] + np.column_stack([behind.real, behind.imag, yaw])
        found = sure_place(drive, self._laid, self._theta, recent)
        if found and found.is_sharp and found.support > 0.6:
            follows, (x, y) = np.eye(2, self._width), found.point - state.mean[:2]
            follows[:, YAW] = -y, x
            blur = 0.5 * drifts[-len(recent)] * math.hypot(x, y)
            own = 4 * found.covariance + blur**2 * np.eye(2)
            self._start(np.array([sighting]), found.point[None], follows[None], own[None])
            self._hits[sighting] = _CONFIRMED
            waiting.clear()

    def _forget_unconfirmed(self) -> None:
        spots = self._state.spots
        hits, labelled = self._hits[spots], self._labels[spots] >= 0
        fleeting = (hits < _CONFIRMED) & (self._seen[spots] < self._frame - _PATIENCE) & ~labelled
        self._state.keep(~fleeting & (self._doubts[spots] <= 2 * hits))

    def _close_loops(self) -> None:
        state = self._state
        labels, born, seen = (a[state.spots] for a in (self._labels, self._born, self._seen))
        confirmed = self._hits[state.spots] >= _CONFIRMED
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
            self._hits[elder] += self._hits[young]
            self._labels[elder] = max(self._labels[[young, elder]])
        state.keep(~np.isin(np.arange(len(labels)), new))


def _start_heading(drive: Drive) -> float:
    """Zero, unless a station's bearings tie the map to its own x axis."""
    if not drive.has_compass:
        return 0.0
    if drive.config.initial_pose:
        return drive.config.initial_pose[2]
    chosen = np.flatnonzero(drive.complete & (drive.onboard == 0))[:_COMPASS_SIGHTINGS]
    if not len(chosen):
        raise SurveyError(
            "a survey from stations' bearings alone needs the heading in initial_pose"
        )
    poses, mean = np.zeros((drive.stage[chosen[-1]] + 1, 3)), drive.prior.mean
    for stage in range(1, len(poses)):
        poses[stage] = drive.model.move(poses[stage - 1], mean, drive.steps[stage - 1 : stage])[
            0, :, 0
        ]
    # Seen from each station, the robot moves as its dead reckoning does, but turned.
    x, y, direction, distance, _ = drive.model.ray(
        poses[drive.stage[chosen]], mean, drive.rows[chosen]
    ).T
    reckoned, seen, labels = x + 1j * y, -distance * np.exp(1j * direction), drive.label[chosen]
    of_each = [labels == label for label in set(labels.tolist())]
    return float(
        np.angle(sum(np.vdot(reckoned[own] - reckoned[own].mean(), seen[own]) for own in of_each))
    )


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


def _thinned(drive: Drive) -> np.ndarray:
    """For each stage and sensor: one sighting of each id, and one frame of those without."""
    view = drive.stage * len(drive.config.sensors) + drive.sensor
    keys = view * (len(drive.names) + 1) + drive.label + 1
    _, firsts, group = np.unique(keys, return_index=True, return_inverse=True)
    is_first = firsts[group] == np.arange(len(keys))
    in_first_frame = drive.frame == drive.frame[firsts[group]]
    return np.where(drive.label < 0, in_first_frame & drive.complete, is_first)
