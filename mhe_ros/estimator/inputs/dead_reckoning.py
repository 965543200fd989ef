"""Dead reckoning: where the motion input alone puts the robot, at any recent time."""

from __future__ import annotations

import math
from bisect import bisect_right
from dataclasses import dataclass
from statistics import median

from ...geometry import Pose, along_arc, arc_between, between, compose
from ...parameters import Motion
from ...parameters.limits import MAX_SPEED, MAX_TURN_RATE, MAX_WAITING

SAME_STAMP = 1e-6  # s
DEAD_ODOMETRY = 0.25  # m²/s and rad²/s of doubt while it is silent: the robot may be driving on
_JITTER_SAMPLES = 32
_MEDIAN_TO_SIGMA = 1.4826

# x, y, yaw, and the running totals of time in motion and of variance due to silence.
Reckoning = tuple[float, float, float, float, float]
_ORIGIN = (0.0, 0.0, 0.0, 0.0, 0.0)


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
        self._jitter = (0.0, 0.0)
        self._added = 0
        self.changed_since = math.inf

    def begin(self, t: float) -> None:
        """Until it is told otherwise, the robot stands still."""
        self.add(t - 1e-3, Sample((0.0, 0.0, 0.0), self._config.timeout))

    def add(self, t: float, sample: Sample) -> str | None:
        """Returns the reason if the sample, or the motion up to it, was not taken."""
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
        for k in range(max(index, 1), len(times)):
            samples[k].reckoning = self._reckon(samples[k - 1], times[k] - times[k - 1])
        bridged = index and samples[index - 1].bridged
        self.changed_since = min(self.changed_since, times[index - 1] if bridged else t)
        self._added += 1
        if self._added % _JITTER_SAMPLES == 0:
            self._measure_jitter()
        return reason

    def at(self, t: float) -> Reckoning:
        index = bisect_right(self.times, t) - 1
        if index < 0:
            return self._samples[0].reckoning
        sample, elapsed = self._samples[index], t - self.times[index]
        return self._reckon(sample, elapsed) if elapsed else sample.reckoning

    def sample_at(self, t: float) -> Sample:
        return self._samples[max(bisect_right(self.times, t) - 1, 0)]

    def twist_at(self, t: float) -> Pose:
        index = max(bisect_right(self.times, t) - 1, 0)
        sample = self._samples[index]
        live = sample.bridged or t - self.times[index] <= sample.hold
        return sample.twist if live else (0.0, 0.0, 0.0)

    def odometry_pose(self, t: float) -> Pose:
        """The odometry's own pose, carried on to `t`; for velocities, their integral."""
        sample, here = self.sample_at(t), self.at(t)
        if sample.pose is None:  # Before its first message, the odometry is where that puts it.
            sample = self._samples[min(1, len(self._samples) - 1)]
        return compose(sample.pose, between(sample.reckoning, here)) if sample.pose else here[:3]

    def is_silent(self, t: float) -> bool:
        return not self.times or t - self.times[-1] > self._samples[-1].hold

    def forget_before(self, t: float) -> None:
        count = max(bisect_right(self.times, t) - 1, len(self.times) - MAX_WAITING)
        if count > 0:
            del self.times[:count], self._samples[:count]

    def _reckon(self, sample: Sample, elapsed: float) -> Reckoning:
        start, (forward, left, turn) = sample.reckoning, sample.twist
        doubt, driven = start[4], elapsed
        if elapsed > sample.hold:
            driven = elapsed if sample.bridged else sample.hold
            silence = elapsed - sample.hold
            if self._config.source == "odom":
                doubt += DEAD_ODOMETRY * silence
            else:  # A driver stops the robot when commands cease, but who knows just when.
                doubt += (forward**2 + turn**2) * sample.hold * min(silence, sample.hold)
        if not (forward or left or turn):
            return start[0], start[1], start[2], start[3], doubt
        x, y, yaw = along_arc(start, forward * driven, left * driven, turn * driven)
        return x, y, yaw, start[3] + driven, doubt

    def _bridge(self, index: int) -> str | None:
        """Gives a sample the twist that leads to the next pose."""
        earlier, later = self._samples[index : index + 2]
        if earlier.pose is None or later.pose is None:
            return None
        elapsed = self.times[index + 1] - self.times[index]
        forward, left, turn = arc_between(earlier.pose, later.pose)
        # A driver that restarts sends its pose back to zero; the slack is for stamps in bursts.
        reach = 0.25 + min(2 * abs(earlier.twist[0]) + 10.0, MAX_SPEED) * elapsed
        if math.hypot(forward, left) > reach or abs(turn) > 0.25 + 0.3 * MAX_TURN_RATE * elapsed:
            earlier.bridged = False
            later.twist = later.twist if later.bridged else earlier.twist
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
        share = max(0.25, _JITTER_SAMPLES / self._added)
        old = self._jitter
        self._jitter = old[0] + share * (forward - old[0]), old[1] + share * (turn - old[1])
