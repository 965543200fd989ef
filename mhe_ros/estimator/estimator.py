"""The robot's pose estimator. It knows no ROS, and reads no clock."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..geometry import Pose
from ..parameters import Config
from ..parameters.limits import MAX_GAP, MAX_STAMP
from ..solver.status import STATUSES
from .calibration import Belief, Calibration
from .health import Health
from .inputs import (
    CLOCK_SLACK,
    Area,
    Frame,
    Inbox,
    MotionLog,
    checked_map,
    checked_pose,
)
from .journal import Journal
from .locating import SPANS, Contradiction, Found, Locator
from .matching import Matcher
from .results import Estimate, HorizonView, Report
from .states import Searching, Tracking
from .tracking import FailedSolve, Tracker, view_of

_TIDY_PERIOD = 2.0  # s


class Estimator(Inbox):
    """Feed it motion and observations in any order, and call `update` whenever a pose is wanted.

    `landmarks` maps each id to (x, y) or (x, y, z).
    """

    _state: Searching | Tracking
    _now: float

    def __init__(
        self,
        landmarks: Mapping[Any, Sequence[float]],
        config: Config | None = None,
        *,
        journal: Journal | None = None,
    ) -> None:
        places, config = checked_map(landmarks), config or Config()
        super().__init__(places, config)
        self.landmarks = {name: (place[0], place[1]) for name, place in places.items()}
        self._journal, self._calibration = journal, Calibration(config)
        self._health = Health(config, places, self._calibration)
        self._tracker = Tracker(config, self._rig, self._calibration, self._dropped)
        self._matcher = Matcher(config, places, self._calibration, self._tracker)
        self._relocalizations = 0
        self.reset()

    def update(self, now: float) -> Estimate | None:
        """One cycle: the pose at `now`, or None while it is not known."""
        if not self._set_clock(now):
            return None
        matcher, tracker, estimate = self._matcher, self._tracker, None
        frames = self._take_input(now)
        if isinstance(self._state, Searching):
            frames = self._search(self._state)
        if isinstance(self._state, Tracking):
            try:
                tracker.lay_out(matcher.match(frames))
                tracker.solve()
                if frames:
                    self._judge(self._state.contradiction, frames)
                estimate = matcher.widen(tracker.predict(now))
            except FailedSolve:  # Nothing of it is kept.
                self._dropped["failed solve"] += 1
                tracker.arrival.take_back_recent()
                self.relocalize()
        self._finish(now, estimate)
        return estimate

    def set_pose(self, t: float, pose: ArrayLike, covariance: ArrayLike | None = None) -> None:
        """Starts again from this pose, keeping the calibration. Raises `MheError` if impossible."""
        default = np.diag(np.square(self.config.initial_sigma))
        covariance = default if covariance is None else covariance
        given = checked_pose(pose, covariance, Area.of(self.config))
        self._state = Searching(t if abs(t) <= MAX_STAMP else -math.inf, given)

    def relocalize(self) -> None:
        """Forgets the pose and searches for it, keeping the calibration."""
        self._state = Searching(self._now)

    def reset(self) -> None:
        """Starts afresh, as configured."""
        self._forget_input()
        self._health.forget()
        self._packer.seen.clear()  # Stamps may come again.
        self._now = self._tidied = self._last_input = -math.inf
        self._state = Searching(-math.inf)
        self._tracker.reset()
        if self.config.initial_pose is not None:
            self.set_pose(-math.inf, self.config.initial_pose)
        if self._journal:
            self._journal.begin(self._rig, self._tracker.arrival)

    def odometry_pose(self, t: float) -> Pose | None:
        """The pose at `t` by the motion input alone: in the odometry's frame, if it gives one."""
        return self._log.odometry_pose(t) if self._log.has_begun else None

    def velocity(self, t: float) -> tuple[float, float]:
        """The calibrated speed and turn rate."""
        if not self._log.has_begun:
            return 0.0, 0.0
        speed, turn_rate, moving = self._log.twist_at(t - self._tracker.delays.command)
        errors = self._calibration.motion(self._belief().mean)
        extra_speed, extra_turn_rate = errors.extra(speed, turn_rate, moving)
        return speed + extra_speed, turn_rate + extra_turn_rate

    def report(self) -> Report:
        tracker, state = self._tracker, self._state
        located = isinstance(state, Tracking)
        status, iterations, cost = tracker.outcome
        pending = Counter(outlier=tracker.window.outliers() if located else 0)
        calibration = self._calibration.describe(self._belief())
        believing = isinstance(state, Tracking) and state.contradiction.agrees(tracker.window)
        believing = believing and self._health.hears_any(self._now)
        return Report(
            located=located,
            contradicted=isinstance(state, Tracking) and state.contradiction.since is not None,
            motion_silent=self._log.is_silent(self._now),
            status=STATUSES[status],
            iterations=iterations,
            cost=cost,
            dropped=dict(self._dropped + pending),
            relocalizations=self._relocalizations,
            moved_landmarks=tracker.moved_landmarks.named,
            median_residuals=tracker.residuals.medians(),
            calibration=calibration,
            warnings=(
                *self._health.warnings(self._now, self._log, believing, calibration),
                *(tracker.arrival.warnings() if located else ()),
                *(() if believing else self._locator.warnings()),
            ),
            silent_sensors=self._health.silent_sensors(self._now),
            believing=believing,
            matched=self._matcher.labels.matched,
            unmatched=self._matcher.labels.unmatched,
        )

    def horizon(self) -> HorizonView | None:
        if not isinstance(self._state, Tracking):
            return None
        return view_of(self._tracker.window, self._locator.frames)

    def _set_clock(self, now: float) -> bool:
        if not abs(now) <= MAX_STAMP:
            self._dropped["impossible stamp"] += 1
            return False
        if now < self._now - CLOCK_SLACK:
            self._dropped["past before the clock jumped back"] += 1
            self.reset()
        self._now = now
        return True

    def _take_input(self, now: float) -> list[Frame]:
        """Files the motion under its stamps, and returns the frames on the motion's clock."""
        frames: list[Frame] = []
        for t, item in self._take(now):
            if t > self._last_input:
                if t > self._last_input + MAX_GAP:
                    self._begin_at(t)
                    frames.clear()
                self._last_input = t
            if isinstance(item, Frame):
                frames.append(item)
            elif reason := self._log.add(t, item):
                self._dropped[reason] += 1
            if self._journal:
                self._journal.inputs.append((t, item))
        self._health.hear(now, frames)
        tracking, delays, taken = isinstance(self._state, Tracking), self._tracker.delays, []
        for frame in frames:
            frame.time = frame.stamp - delays.sensors[frame.sensor]
            if frame.lags:
                self._rig.deskew(frame, self._log)
            if not tracking or self._tracker.has_room_for(frame):
                taken.append(frame)
        self._locator.frames.extend(taken)
        return taken

    def _begin_at(self, t: float) -> None:
        """The first input, or the first after a gap too long to bridge stage by stage."""
        if isinstance(self._state, Tracking):
            self.relocalize()
            with suppress(FailedSolve):
                last = self._tracker.predict(self._last_input)
                self.set_pose(t, last.pose, last.covariance + np.eye(3))
        assert isinstance(self._state, Searching)
        since = t if self._state.since < t else min(self._state.since, self._now)
        self._state.since = since - max(self._tracker.delays.sensors)
        self._forget_input()
        self._log.begin(t)

    def _forget_input(self) -> None:
        self._log = MotionLog(self.config.motion)
        self._locator = Locator(self.config, self._rig, self._calibration, self._matcher.labels)

    def _search(self, state: Searching) -> list[Frame]:
        """Starts tracking if there is a pose to start from, and returns the frames since then."""
        if not self._log.has_begun:
            return []
        if state.given is None:
            found = self._locator.locate(self._log, state.since, self._belief())
        else:
            time = min(max(state.since, self._log.oldest - 2.0), self._now)
            frames = [frame for frame in self._locator.frames if frame.time >= time]
            found = Found(time, *state.given, frames, 1.0, 0)
        return self._start(found) if found else []

    def _start(self, found: Found) -> list[Frame]:
        self._tracker.restart(self._log, found.time, (found.pose, found.covariance))
        self._matcher.restart()
        self._state = Tracking(Contradiction(len(self.landmarks)))
        if self._journal:
            self._journal.starts.append(found.time)
        return found.frames

    def _judge(self, contradiction: Contradiction, frames: list[Frame]) -> None:
        """Starts again elsewhere if the observations keep contradicting the pose, and fit there."""
        tracker = self._tracker
        if contradiction.lasts(tracker.window, frames) and self.config.relocalize:
            belief = tracker.arrival.earlier_belief
            found = self._locator.locate(self._log, contradiction.since or 0.0, belief)
            if found and contradiction.yields_to(found, tracker.window):
                self._relocalizations += 1
                tracker.arrival.take_back_recent()
                tracker.lay_out(self._matcher.match(self._start(found)))
                tracker.solve()

    def _finish(self, now: float, estimate: Estimate | None) -> None:
        """Writes the journal, and lets go of input that is no longer needed."""
        if (journal := self._journal) and journal.inputs:
            journal.cycles.append(now)
            if estimate:
                journal.track.append((now, estimate.pose.tolist()))
                journal.belief = self._belief()
                journal.heavy_tailed = self._tracker.window.heavy_tailed
        if not self._tidied <= now < self._tidied + _TIDY_PERIOD:
            self._tidied = now
            oldest = self._locator.forget_before(self._last_input - SPANS[-1] - 1.0)
            if isinstance(self._state, Tracking):
                oldest = min(oldest, self._tracker.window.stages[0].time)
            self._log.forget_before(oldest - self.config.stage_period - 1.0)

    def _belief(self) -> Belief:
        tracker = self._tracker
        return (
            tracker.window.belief if isinstance(self._state, Tracking) else tracker.arrival.belief
        )
