"""The robot's pose estimator. It knows no ROS, and reads no clock."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..geometry import Pose, wrap
from ..parameters.config import Config
from ..parameters.limits import MAX_GAP, MAX_IN_HORIZON, MAX_STAMP
from ..parameters.sensor import Sensor
from ..solver.status import STATUSES
from .calibration.priors import Belief, Calibration
from .inputs.dead_reckoning import MotionLog, Sample
from .inputs.frames import Frame, Observation, checked_map
from .inputs.given_pose import checked_start
from .inputs.inbox import CLOCK_SLACK, Inbox
from .locating.contradiction import Watchdog
from .locating.locator import SPANS, Found, Locator
from .results import Estimate, HorizonView, Report
from .tracking.drawing import view_of
from .tracking.tracker import Tracker

_TIDY_PERIOD = 2.0  # s


class Estimator:
    """Feed it motion and observations in any order, and call `update` whenever a pose is wanted.

    `landmarks` maps each id to (x, y). Bad values are dropped and counted, and never raise.
    """

    _now: float
    _tidied: float
    _located: bool
    _given: tuple[Pose, np.ndarray] | None  # a pose to start from

    def __init__(
        self, landmarks: Mapping[Any, Sequence[float]], config: Config | None = None
    ) -> None:
        self.config = config = config or Config()
        self.landmarks = checked_map(landmarks)
        self._dropped: Counter[str] = Counter()
        self._calibration = Calibration(config)
        self._inbox = Inbox(config, self.landmarks, self._dropped)
        self._tracker = Tracker(config, self._calibration, self._dropped)
        self._window = self._tracker.window
        self._locator = Locator(config, self._calibration, self._window.mounts)
        self._watchdog = Watchdog(len(self.landmarks))
        self._relocalizations = 0
        self.reset()

    def add_velocity(self, t: float, v: float, omega: float, *, hold: float | None = None) -> None:
        """A speed and turn rate, valid until the next or for `hold` s (`motion.timeout`)."""
        self._inbox.add_velocity(t, v, omega, hold)

    def add_odometry(self, t: float, x: float, y: float, yaw: float) -> None:
        """The pose in the odometry's own frame. Only its changes count."""
        self._inbox.add_odometry(t, x, y, yaw)

    def add_observations(
        self, t: float, observations: Sequence[Observation], sensor: str | None = None
    ) -> None:
        """Triples of (id, range, bearing), with None or NaN for what was not measured."""
        self._inbox.add_observations(t, observations, sensor)

    def update(self, now: float) -> Estimate | None:
        """One cycle: the pose at `now`, or None while it is not known."""
        if not abs(now) <= MAX_STAMP:
            self._dropped["impossible stamp"] += 1
            return None
        if now < self._now - CLOCK_SLACK:
            self._dropped["past before the clock jumped back"] += 1
            self.reset()
        self._now = now
        observed = self._admit(self._inbox.take(now))
        if not self._located:
            self._find_start()
        if self._located:
            self._track(observed)
        if not self._tidied <= now < self._tidied + _TIDY_PERIOD:
            self._tidy(now)
        return self._predict(now) if self._located else None

    def set_pose(self, t: float, pose: ArrayLike, covariance: ArrayLike | None = None) -> None:
        """Starts again from this pose, keeping the calibration. Raises `MheError` if impossible."""
        default = np.diag(np.square(self.config.initial_sigma))
        start = checked_start(pose, default if covariance is None else covariance)
        self.relocalize()
        self._given, self._search_since = start, t if abs(t) <= MAX_STAMP else -math.inf

    def relocalize(self) -> None:
        """Forgets the pose and searches for it, keeping the calibration."""
        if self._located:
            self._belief = self._window.belief
        self._located, self._given, self._search_since = False, None, self._now

    def reset(self) -> None:
        """Starts afresh, as configured."""
        config = self.config
        self._log = MotionLog(config.motion)
        self._inbox.forget()
        self._locator.forget()
        self._belief = self._calibration.prior
        self._now = self._tidied = self._search_since = self._last_input = -math.inf
        self._located = False
        self._given = None
        if config.initial_pose is not None:
            self.set_pose(-math.inf, config.initial_pose)
        self._note_delays()

    def set_sensor_pose(self, pose: Sequence[float], sensor: str | None = None) -> None:
        """Where a sensor sits on the base, as (x, y, yaw)."""
        mount = Sensor(pose=(pose[0], pose[1], pose[2])).pose
        self._window.mounts[self._inbox.sensor_index(sensor)] = mount or (0.0, 0.0, 0.0)

    def odometry_pose(self, t: float) -> Pose | None:
        """The pose at `t` by the motion input alone: in the odometry's frame, if it gives one."""
        return self._log.odometry_pose(t) if self._log.times else None

    def velocity(self, t: float) -> tuple[float, float]:
        """The calibrated speed and turn rate."""
        if not self._log.times:
            return 0.0, 0.0
        speed, _, turn_rate = self._log.twist_at(t - self._command_delay)
        errors = self._calibration.motion(self._present_belief().mean)
        extra_speed, extra_turn_rate = errors.extra(speed, turn_rate, bool(speed or turn_rate))
        return speed + extra_speed, turn_rate + extra_turn_rate

    def report(self) -> Report:
        tracker, located = self._tracker, self._located
        status, iterations, cost = tracker.outcome
        pending = Counter(outlier=tracker.pending_outliers() if located else 0)
        contradicted = located and self._watchdog.contradicted_since is not None
        return Report(
            located=located,
            contradicted=contradicted,
            motion_silent=not self._log.times or self._log.is_silent(self._now),
            status=STATUSES[status],
            iterations=iterations,
            cost=cost,
            dropped=dict(self._dropped + pending),
            relocalizations=self._relocalizations,
            moved_landmarks=tracker.suspects.moved,
            median_residuals=tracker.residuals.medians(),
            calibration=self._calibration.describe(self._present_belief()),
        )

    def horizon(self) -> HorizonView | None:
        return view_of(self._window, self.config) if self._located else None

    def _admit(self, arrived: list[tuple[float, Sample | Frame]]) -> bool:
        """Files the input under its stamps. True if there was an observation."""
        observed = False
        for t, item in arrived:
            if t > self._last_input:
                if t > self._last_input + MAX_GAP:
                    self._begin_at(t)
                self._last_input = t
            if isinstance(item, Sample):
                if reason := self._log.add(t, item):
                    self._dropped[reason] += 1
                continue
            item.time = t - self._delays[item.sensor]
            if self._located and not self._take_frame(item):
                continue
            self._locator.frames.append(item)
            observed = True
        return observed

    def _take_frame(self, frame: Frame) -> bool:
        if self._window.horizon.count > MAX_IN_HORIZON:
            self._dropped["observation beyond the horizon's capacity"] += len(frame.ids)
        elif not self._window.add(frame):
            self._dropped["observation older than the horizon"] += len(frame.ids)
        else:
            return True
        return False

    def _begin_at(self, t: float) -> None:
        """The first input, or the first after a gap too long to bridge stage by stage."""
        if self._located:
            self._track(False)
            if last := self._predict(self._last_input):
                self.set_pose(t, last.pose, last.covariance + np.eye(3))
        self._log = MotionLog(self.config.motion)
        self._log.begin(t)
        self._locator.forget()
        self._search_since = t if self._search_since < t else min(self._search_since, self._now)
        self._search_since -= max(self._delays)

    def _find_start(self) -> None:
        if not self._log.times:
            return
        if self._given is not None:
            time = min(max(self._search_since, self._log.times[0] - 2.0), self._now)
            frames = [frame for frame in self._locator.frames if frame.time >= time]
            self._start(Found(time, *self._given, frames, 1.0, 0), self._belief)
        elif found := self._locator.locate(self._log, self._search_since, self._belief):
            self._start(found, self._belief)

    def _start(self, found: Found, belief: Belief) -> None:
        self._window.restart(self._log, found.time, found.pose, found.covariance, belief)
        for frame in found.frames:
            self._window.add(frame)
        self._watchdog.restart(found.time, belief)
        self._tracker.suspects.forget()
        self._located, self._given = True, None

    def _track(self, observed: bool) -> None:
        watchdog = self._watchdog
        if not self._tracker.advance():
            self._give_up()
        elif observed and watchdog.is_lost(self._window) and self.config.relocalize:
            since = watchdog.contradicted_since or 0.0
            found = self._locator.locate(self._log, since, watchdog.trusted_belief)
            if found and watchdog.accepts(found, self._window):
                self._relocalizations += 1
                self._start(found, watchdog.trusted_belief)
                self._track(False)
        self._note_delays()

    def _give_up(self) -> None:
        """Nothing of a failed solve is kept."""
        self._dropped["failed solve"] += 1
        self.relocalize()
        self._belief = self._watchdog.trusted_belief

    def _predict(self, now: float) -> Estimate | None:
        prediction = self._tracker.predict(now, self._command_delay)
        if prediction is None:
            self._give_up()
            return None
        pose, covariance = prediction
        pose[2] = wrap(pose[2])
        return Estimate(now, pose, covariance)

    def _note_delays(self) -> None:
        if not self._calibration.sensors:
            self._command_delay, self._delays = 0.0, [0.0] * len(self.config.sensors)
        else:
            theta = self._window.horizon.parameters if self._located else self._belief.mean
            self._command_delay, self._delays = self._calibration.delays(theta)

    def _present_belief(self) -> Belief:
        return self._window.belief if self._located else self._belief

    def _tidy(self, now: float) -> None:
        self._tidied = now
        oldest = self._last_input - SPANS[-1]
        self._locator.forget_before(oldest - 1.0)
        if self._located:
            oldest = min(oldest, self._window.stages[0].time)
        self._log.forget_before(oldest - self.config.stage_period - 1.0)
