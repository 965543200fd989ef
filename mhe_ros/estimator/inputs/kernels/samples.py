"""Files the motion input in order of its stamps, whatever order it came in."""

from __future__ import annotations

import math

from ....geometry import Pose, arc_between
from ....parameters.limits import MAX_SPEED, MAX_TURN_RATE, MAX_WAITING
from .jitter import JITTER_SAMPLES, measure_jitter
from .reckoning import reckoning_at
from .tables import Row, Table, Tables, count_until, drop_rows

TAKEN, DUPLICATE, TOO_OLD, JUMP, FULL = range(5)
SAME_STAMP = 1e-6  # s
RESTART_RADIUS = 0.05  # m and rad around zero, where a driver that restarts comes back
_TELLING_INTERVAL = 0.015  # s; a shorter one does not tell the speed


def add_sample(log: Tables, t: float, twist: Pose, hold: float, pose: Pose) -> tuple[int, float]:
    """Returns how it went, and the time from which the reckoning changes."""
    state, samples = log.state[0], log.samples
    index = count_until(samples, state.samples, t + SAME_STAMP)
    if index > 0 and t - samples[index - 1].time < SAME_STAMP:
        return DUPLICATE, math.inf
    if index == 0 and state.samples > 0:
        return TOO_OLD, math.inf
    if state.samples == len(samples):
        return FULL, math.inf
    for later in range(state.samples, index, -1):
        samples[later] = samples[later - 1]
    state.samples, state.added = state.samples + 1, state.added + 1
    state.stale = max(min(state.stale, index), 1)

    new = samples[index]
    new.time, new.hold, new.bridged = t, hold, 0
    new.forward, new.left, new.turn = twist
    new.told_x, new.told_y, new.told_yaw = pose
    new.forward_jitter, new.turn_jitter = state.forward_jitter, state.turn_jitter
    if index == 0:
        return TAKEN, t
    outcome = _bridge(samples, index - 1)
    if index + 1 < state.samples:
        _bridge(samples, index)
    if state.added % JITTER_SAMPLES == 0:
        measure_jitter(log)
    return outcome, samples[index - 1].time if samples[index - 1].bridged else t


def forget_before(log: Tables, t: float) -> None:
    state, samples = log.state[0], log.samples
    count = max(count_until(samples, state.samples, t) - 1, state.samples - MAX_WAITING, 0)
    oldest = samples[count].time
    reckoning_at(log, oldest)
    state.stale -= count
    state.samples = drop_rows(samples, state.samples, count)
    count = max(count_until(log.gyro, state.gyro_readings, oldest) - 1, 0)
    state.gyro_readings = drop_rows(log.gyro, state.gyro_readings, count)


def _bridge(samples: Table, index: int) -> int:
    """Gives a sample the twist that leads to the next pose, if both have one."""
    earlier, later = samples[index], samples[index + 1]
    if math.isnan(earlier.told_x) or math.isnan(later.told_x):
        return TAKEN
    elapsed = later.time - earlier.time
    forward, left, turn = arc_between(_told(earlier), _told(later))
    # A driver that restarts sends its pose back to zero; the slack is for stamps in bursts.
    reach = 0.25 + min(2 * abs(earlier.forward) + 10.0, MAX_SPEED) * elapsed
    jumps = forward**2 + left**2 > reach**2 or abs(turn) > 0.25 + 0.3 * MAX_TURN_RATE * elapsed
    # After a silence any distance is plausible, but not one that ends just at zero.
    restarts = elapsed > earlier.hold and _from_zero(later) < RESTART_RADIUS < _from_zero(earlier)
    earlier.bridged = not (jumps or restarts)
    if not earlier.bridged:
        if not later.bridged and elapsed <= earlier.hold:
            later.forward, later.left, later.turn = earlier.forward, earlier.left, earlier.turn
        return JUMP
    earlier.forward, earlier.left, earlier.turn = forward / elapsed, left / elapsed, turn / elapsed
    if not later.bridged:
        later.forward, later.left, later.turn = _recent_twist(samples, index + 1)
    return TAKEN


def _recent_twist(samples: Table, index: int) -> Pose:
    """To carry on from the newest pose."""
    newest, first = samples[index], index - 1
    while first > 0 and newest.time - samples[first].time < _TELLING_INTERVAL:
        if not samples[first - 1].bridged:
            break
        first -= 1
    elapsed = newest.time - samples[first].time
    if elapsed < 1e-3 or math.isnan(samples[first].told_x):
        return 0.0, 0.0, 0.0
    forward, left, turn = arc_between(_told(samples[first]), _told(newest))
    return forward / elapsed, left / elapsed, turn / elapsed


def _told(sample: Row) -> Pose:
    return sample.told_x, sample.told_y, sample.told_yaw


def _from_zero(sample: Row) -> float:
    return max(abs(sample.told_x), abs(sample.told_y), abs(sample.told_yaw))
