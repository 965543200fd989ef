"""Dead reckoning: where the motion input alone puts the robot, at any recent time."""

from __future__ import annotations

import math
from bisect import bisect_right
from dataclasses import dataclass
from statistics import median

from ...geometry import Pose, along_arc, arc_between, between, compose
from ...parameters import Motion
from ...parameters.limits import MAX_SPEED, MAX_TURN_RATE, MAX_WAITING
from .gyro import LONGEST_GAP, GyroLog, GyroReading

SAME_STAMP = 1e-6  # s
DEAD_ODOMETRY = 0.25  # m²/s and rad²/s of doubt while it is silent: the robot may be driving on
# A robot that has a gyro may well have it because its wheels skid in turns.
WHEEL_TURN_DOUBT = 0.1  # s; times the squared turn rate, per second without the gyro
MOST_BIAS = 0.1  # rad/s; a gyro that reads more is turning, whatever the wheels say
SETTLING_TIME = 0.5  # s before and after a drive in which the robot may sway
RESTART_RADIUS = 0.05  # m and rad around zero, where a driver that restarts comes back
_JITTER_SAMPLES = 32
_MEDIAN_TO_SIGMA = 1.4826

# x, y, yaw, and running totals: the model's `moving_time`, variance due to silence, the way forward.
Reckoning = tuple[float, float, float, float, float, float]
_ORIGIN = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


@dataclass(slots=True)
class Reading:
    """Of the wheels, or a command: the first fields of a `Sample`."""

    twist: Pose
    hold: float
    pose: Pose | None = None


@dataclass(slots=True)
class Sample:
    twist: Pose  # forward, left and turn rate from here on
    hold: float  # for how long, unless another sample follows
    pose: Pose | None = None  # as odometry reported it
    bridged: bool = False  # the twist leads to the next sample's pose
    reckoning: Reckoning = _ORIGIN
    jitter: tuple[float, float] = (0.0, 0.0)  # noise densities seen in forward and turn rate


class MotionLog:
    """Samples in order of their stamps, whatever order they came in."""

    def __init__(self, config: Motion) -> None:
        self._config = config
        self.times: list[float] = []
        self._samples: list[Sample] = []
        measured = config.source != "cmd_vel"  # Until it is known, all their noise may be jitter.
        self._jitter = (config.forward_noise * measured, config.turn_noise * measured)
        self._added = 0
        self._stale = 1  # the first sample whose reckoning is out of date
        self.gyro = GyroLog() if config.imu_topic else None
        self.changed_since = math.inf

    def begin(self, t: float) -> None:
        """Until it is told otherwise, the robot stands still."""
        self.add(t - 1e-3, Sample((0.0, 0.0, 0.0), self._config.timeout))

    def take(self, t: float, item: Reading | GyroReading) -> str | None:
        """Returns the reason if the reading, or the motion up to it, was not taken."""
        if isinstance(item, GyroReading):
            return self._add_gyro(t, item.turn_rate)
        return self.add(t, Sample(item.twist, item.hold, item.pose))

    def add(self, t: float, sample: Sample) -> str | None:
        times, samples = self.times, self._samples
        index = bisect_right(times, t + SAME_STAMP)
        if index and t - times[index - 1] < SAME_STAMP:
            return "duplicate motion"
        if index == 0 and times:
            return "motion older than the horizon"
        sample.jitter = self._jitter
        times.insert(index, t)
        samples.insert(index, sample)
        reason = None
        if sample.pose is not None:
            reason = self._bridge(index - 1) if index else None
            if index + 1 < len(times):
                self._bridge(index)
        if index < self._stale:
            self._stale = index or 1
        changed = times[index - 1] if index and samples[index - 1].bridged else t
        if changed < self.changed_since:
            self.changed_since = changed
        self._added += 1
        if self._added % _JITTER_SAMPLES == 0:
            self._measure_jitter()
        return reason

    def _add_gyro(self, t: float, turn_rate: float) -> str | None:
        if self.gyro is None:
            return "gyro reading without motion.imu_topic"
        since = max(self.gyro.times[-1], t - LONGEST_GAP) if self.gyro.times else t
        if not self.gyro.add(t, turn_rate):
            return "gyro reading out of order"
        self._stale = max(min(self._stale, bisect_right(self.times, since)), 1)
        self.changed_since = min(self.changed_since, since)
        return None

    def at(self, t: float) -> Reckoning:
        times, samples = self.times, self._samples
        while (stale := self._stale) < len(times):
            samples[stale].reckoning = self._reckon(stale - 1, times[stale])
            self._stale = stale + 1
        index = bisect_right(times, t, 1) - 1
        return self._reckon(index, t) if t > times[index] else samples[index].reckoning

    def travel(self, t: float) -> tuple[float, float]:
        """The way forward and the yaw of `at`, which as a rule take no trigonometry."""
        index = bisect_right(self.times, t, 1) - 1
        sample, elapsed = self._samples[index], t - self.times[index]
        if self.gyro or index >= self._stale or not 0 <= elapsed <= sample.hold:
            here = self.at(t)
            return here[5], here[2]
        start, (forward, _, turn) = sample.reckoning, sample.twist
        return start[5] + forward * elapsed, start[2] + turn * elapsed

    def sample_at(self, t: float) -> Sample:
        return self._samples[bisect_right(self.times, t, 1) - 1]

    def twist_at(self, t: float) -> tuple[float, float, float]:
        """The speed, the turn rate, and the rate of the model's `moving_time`."""
        index = bisect_right(self.times, t, 1) - 1
        sample = self._samples[index]
        live = sample.bridged or t - self.times[index] <= sample.hold
        speed, left, turn_rate = sample.twist if live else (0.0, 0.0, 0.0)
        moving = bool(speed or left or turn_rate)
        if self.gyro is None:
            return speed, turn_rate, moving
        rate = self.gyro.rate_at(t)
        if rate is None or not (moving or abs(rate) > MOST_BIAS):
            return speed, turn_rate, 0.0
        return speed, rate, -1.0

    def odometry_pose(self, t: float) -> Pose:
        """The odometry's own pose, carried on to `t`; for velocities, their integral."""
        here, sample = self.at(t), self.sample_at(t)
        if sample.pose is None:  # Before its first message, the odometry is where that puts it.
            sample = self._samples[min(1, len(self._samples) - 1)]
        return compose(sample.pose, between(sample.reckoning, here)) if sample.pose else here[:3]

    def rest_since(self, since: float) -> tuple[float, float, float]:
        """The gyro's angle and time while the wheels stood still, and how far that is known."""
        assert self.gyro is not None
        angle = duration = 0.0
        known = min(self.times[-1], *self.gyro.times[-1:], math.inf) - SETTLING_TIME
        since = max(since, self.times[0] + SETTLING_TIME)
        while since + SETTLING_TIME <= known:
            end = since + SETTLING_TIME
            if self.at(since - SETTLING_TIME) == self.at(end + SETTLING_TIME):
                more, longer = self.gyro.between(since, end)
                angle, duration = angle + more, duration + longer
            since = end
        return angle, duration, since

    def is_silent(self, t: float) -> bool:
        return not self.times or t - self.times[-1] > self._samples[-1].hold

    def forget_before(self, t: float) -> None:
        count = max(bisect_right(self.times, t) - 1, len(self.times) - MAX_WAITING)
        if self.gyro:
            self.gyro.forget_before(self.times[max(count, 0)] if self.times else t)
        if count > 0:
            self.at(t)
            self._stale -= count
            del self.times[:count], self._samples[:count]

    def _reckon(self, index: int, t: float) -> Reckoning:
        """From a sample on to `t`."""
        sample, elapsed = self._samples[index], t - self.times[index]
        start, (forward, left, turn) = sample.reckoning, sample.twist
        doubt, driven = start[4], elapsed
        if elapsed > sample.hold:
            driven = elapsed if sample.bridged else sample.hold
            silence = elapsed - sample.hold
            if self._config.source != "cmd_vel":
                doubt += DEAD_ODOMETRY * silence
            else:  # A driver stops the robot when commands cease, but who knows just when.
                doubt += (forward**2 + turn**2) * sample.hold * min(silence, sample.hold)
        moving = driven if forward or left or turn else 0.0
        turned = turn * driven
        if self.gyro:
            angle, heard = self.gyro.between(t - elapsed, t)
            if not (moving or doubt > start[4] or abs(angle) > MOST_BIAS * heard):
                angle = heard = 0.0  # at rest
            unheard, wheels = max(moving - heard, 0.0), self._config.calibration
            turned = angle + ((1 + wheels.turn_scale) * turn + wheels.turn_bias) * unheard
            moving, doubt = -heard, doubt + WHEEL_TURN_DOUBT * turn * turn * unheard
        elif not moving:
            return start[0], start[1], start[2], start[3], doubt, start[5]
        x, y, yaw = along_arc(start, forward * driven, left * driven, turned)
        return x, y, yaw, start[3] + moving, doubt, start[5] + forward * driven

    def _bridge(self, index: int) -> str | None:
        """Gives a sample the twist that leads to the next pose."""
        earlier, later = self._samples[index : index + 2]
        if earlier.pose is None or later.pose is None:
            return None
        elapsed = self.times[index + 1] - self.times[index]
        forward, left, turn = arc_between(earlier.pose, later.pose)
        # A driver that restarts sends its pose back to zero; the slack is for stamps in bursts.
        reach = 0.25 + min(2 * abs(earlier.twist[0]) + 10.0, MAX_SPEED) * elapsed
        jumps = (
            math.hypot(forward, left) > reach or abs(turn) > 0.25 + 0.3 * MAX_TURN_RATE * elapsed
        )
        if jumps or (elapsed > earlier.hold and _restarts(earlier.pose, later.pose)):
            earlier.bridged = False
            if not later.bridged and elapsed <= earlier.hold:
                later.twist = earlier.twist
            return "jump in the odometry"
        earlier.twist, earlier.bridged = (forward / elapsed, left / elapsed, turn / elapsed), True
        if not later.bridged:
            later.twist = self._recent_twist(index + 1)
        return None

    def _recent_twist(self, index: int) -> Pose:
        """To carry on from the newest pose. One interval may be too short to tell the speed."""
        first = index - 1
        while first and self.times[index] - self.times[first] < 0.015:
            if not self._samples[first - 1].bridged:
                break
            first -= 1
        elapsed = self.times[index] - self.times[first]
        start, end = self._samples[first].pose, self._samples[index].pose
        if elapsed < 1e-3 or start is None or end is None:
            return 0.0, 0.0, 0.0
        forward, left, turn = arc_between(start, end)
        return forward / elapsed, left / elapsed, turn / elapsed

    def _measure_jitter(self) -> None:
        """White noise shows in the second differences of readings; smooth driving does not."""
        twists = [sample.twist for sample in self._samples[-_JITTER_SAMPLES - 3 : -1]]
        if len(twists) < 8:
            return
        period = (self.times[-1] - self.times[-len(twists) - 1]) / len(twists)
        triples = list(zip(twists, twists[1:], twists[2:], strict=False))
        forward, turn = (
            _MEDIAN_TO_SIGMA
            * math.sqrt(period / 6)
            * median([abs(a[axis] - 2 * b[axis] + c[axis]) for a, b, c in triples])
            for axis in (0, 2)
        )
        if self.gyro and self.gyro.rate_at(self.times[-1]) is not None:
            turn = self.gyro.jitter
        share = max(0.25, _JITTER_SAMPLES / self._added)
        old = self._jitter
        self._jitter = old[0] + share * (forward - old[0]), old[1] + share * (turn - old[1])


def _restarts(before: Pose, after: Pose) -> bool:
    """After a silence any distance is plausible, but not one that ends just at zero."""
    return max(map(abs, after)) < RESTART_RADIUS < max(map(abs, before))
