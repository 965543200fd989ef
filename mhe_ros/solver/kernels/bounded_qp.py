"""The coupled QP with bounds, by the method of multipliers. Each round is the closed form.

A round pins the springs that pull at a trial point, and solves. Once the pinned springs are
those that pull at the solution, it minimises the augmented Lagrangian: their forces become the
multipliers, and if that closes the gaps slowly, they stiffen. While no bound is in the way there
is one round, and it is the QP without bounds.
"""

import math
from typing import Any

from mhe_ros.solver.native.blocks import entry, left_columns
from mhe_ros.solver.native.tables import at
from mhe_ros.solver.workspace import Job

from .bounds import pinned_pull, pull, release_springs, soften, spring_of, value_and_move
from .coupled_qp import condense, coordinate, expand
from .model import NP, NX, kernel
from .sharing import share

# Firmness is a spring's stiffness times the variance of its entry, so it has no unit.
SOFTEST, STIFFENING, FIRMEST = 1e2, 1e2, 1e12
FAST, STUCK = 0.03, 0.5  # shares of the gap that new multipliers leave
ACCURACY = 1e-4  # the gap that a QP may leave, as a share of its step
ROUNDING, CONTRADICTION = 1e-13, 1e-7  # gaps
ROUNDS, WHOLE_STEPS, SEARCHES = 200, 6, 20


def solve_bounded_qp(job: Job, team: Any, damping: float) -> float:
    """Returns the step's length. Sets `violation` if no step keeps within the bounds."""
    shared = job.shared[0]
    if shared["violation"] > 0.0:  # Multipliers that had no limit are no start.
        violation = shared["violation"]
        soften(job)
        share(job, team, release_springs, ())
        shared["last_violation"] = violation
    else:
        shared["last_violation"] = 0.0
    floor = max(0.1 * shared["tolerance"], ROUNDING)
    last_gap, length, tries = math.inf, 1.0, 0
    for _ in range(ROUNDS):
        share(job, team, pin_and_condense, (length, tries == 0, damping))
        coordinate(job, damping)
        if shared["firmness"] == 0.0:
            find_scales(job)
        share(job, team, expand_and_test, ())
        step, gap, mismatch = worst(job)
        if not math.isfinite(step) or (mismatch <= floor and gap <= max(ACCURACY * step, floor)):
            break
        if mismatch > floor:
            tries += 1
            # Whole steps settle soonest, but may go round in circles.
            length = 1.0 if tries <= WHOLE_STEPS else search_line(job, team)
            continue
        if shared["firmness"] >= FIRMEST and gap > STUCK * last_gap:
            shared["violation"] = gap if gap > CONTRADICTION else 0.0
            break
        if gap > FAST * last_gap:
            set_firmness(job, min(STIFFENING * shared["firmness"], FIRMEST))
        last_gap, length, tries = gap, 1.0, 0
    return max(step, gap, mismatch)


def search_line(job: Job, team: Any) -> float:
    """How far from the trial point towards the solution the augmented Lagrangian is least."""
    low, high, length = 0.0, 1.0, 1.0
    for _ in range(SEARCHES):
        share(job, team, measure_slope, (length,))
        slope, curvature = total_slope(job)
        if abs(slope) <= 1e-9 * length * curvature or (slope < 0.0 and length == 1.0):
            break
        low, high = (length, high) if slope < 0.0 else (low, length)
        newton = length - slope / curvature if curvature > 0.0 else low
        length = newton if low < newton < high else 0.5 * (low + high)
    return length


def condense_without_springs(job: Job, team: Any) -> None:
    share(job, team, release_springs, ())
    share(job, team, pin_and_condense, (1.0, True, 0.0))


@kernel
def set_firmness(job: Job, firmness: float) -> None:
    at(job.shared, 0).firmness = firmness
    for b in range(len(job.bounds)):
        at(job.bounds, b).stiffness = firmness / at(job.bounds, b).variance


@kernel
def find_scales(job: Job) -> None:
    """Each entry's variance without bounds: the larger of those at the horizon's two ends."""
    shared, first = at(job.shared, 0), at(job.windows, 0)
    sensitivity = left_columns(shared.m, NP)
    last = shared.Sigma + sensitivity @ shared.theta_covariance @ sensitivity.T
    for b in range(len(job.bounds)):
        bound = at(job.bounds, b)
        i = bound.index
        if i < NX:  # An exact Hessian may be indefinite.
            bound.variance = max(abs(entry(first.Sigma, i, i)), abs(entry(last, i, i)))
        else:
            bound.variance = abs(entry(shared.theta_covariance, i - NX, i - NX))
    set_firmness(job, SOFTEST)


@kernel
def pin_and_condense(
    job: Job, begin: int, end: int, length: float, renew: bool, damping: float
) -> None:
    """Takes the last forces as multipliers; or else moves the trial point, and pins by that."""
    for index in range(begin, end):
        window = at(job.windows, index)
        for k in range(window.first_node, window.first_node + window.own_stages):
            for b in range(len(job.bounds)):
                bound, spring = at(job.bounds, b), spring_of(job, k, b)
                if renew:
                    spring.multiplier = spring.side = spring.force
                    spring.trial_move = spring.trial_force = 0.0
                    continue
                value, move = value_and_move(job, k, bound)
                spring.trial_move = length * move + (1.0 - length) * spring.trial_move
                spring.trial_force = length * spring.force + (1.0 - length) * spring.trial_force
                spring.side = pull(bound, spring, value, spring.trial_move)
        condense(job, window, damping, 0.0)


@kernel
def expand_and_test(job: Job, begin: int, end: int) -> None:
    """The step and the forces; the widest gap at a pin; and how far a wrong pin misleads."""
    for index in range(begin, end):
        window = at(job.windows, index)
        expand(job.nodes, window, at(job.shared, 0))
        gap = mismatch = strain = pinned = 0.0
        for k in range(window.first_node, window.first_node + window.own_stages):
            for b in range(len(job.bounds)):
                bound, spring = at(job.bounds, b), spring_of(job, k, b)
                value, move = value_and_move(job, k, bound)
                spring.force = pinned_pull(bound, spring, value, move)
                wrong = abs(pull(bound, spring, value, move) - spring.force)
                if spring.side != 0.0:
                    limit = bound.upper if spring.side > 0.0 else bound.lower
                    gap, pinned = max(gap, abs((value - limit) + move)), 1.0
                    mismatch = max(mismatch, wrong * bound.variance)
                elif wrong != 0.0:
                    mismatch = max(mismatch, wrong / bound.stiffness)
                present = pull(bound, spring, value, 0.0)
                if present != 0.0:
                    strain += 0.5 * present * (present / bound.stiffness)
        window.gap, window.mismatch, window.strain, window.pinned = gap, mismatch, strain, pinned


@kernel
def worst(job: Job) -> tuple[float, float, float]:
    step = gap = mismatch = 0.0
    for index in range(at(job.shared, 0).window_count):
        window = at(job.windows, index)
        step = max(step, window.step) if math.isfinite(window.step) else math.inf
        gap, mismatch = max(gap, window.gap), max(mismatch, window.mismatch)
    return step, gap, mismatch


@kernel
def any_pinned(job: Job) -> bool:
    pinned = 0.0
    for index in range(at(job.shared, 0).window_count):
        pinned += at(job.windows, index).pinned
    return pinned > 0.0


@kernel
def measure_slope(job: Job, begin: int, end: int, length: float) -> None:
    """Of the augmented Lagrangian along the line.

    Each end of the line is held in place by known forces, so all the other costs have the
    opposite slope there; and that slope is linear in between.
    """
    for index in range(begin, end):
        window = at(job.windows, index)
        window.slope = window.curvature = 0.0
        for k in range(window.first_node, window.first_node + window.own_stages):
            for b in range(len(job.bounds)):
                bound, spring = at(job.bounds, b), spring_of(job, k, b)
                value, move = value_and_move(job, k, bound)
                way, change = move - spring.trial_move, spring.force - spring.trial_force
                here = pull(bound, spring, value, spring.trial_move + length * way)
                window.slope += way * (here - spring.trial_force - length * change)
                window.curvature += way * ((here != 0.0) * bound.stiffness * way - change)


@kernel
def total_slope(job: Job) -> tuple[float, float]:
    slope = curvature = 0.0
    for index in range(at(job.shared, 0).window_count):
        slope += at(job.windows, index).slope
        curvature += at(job.windows, index).curvature
    return slope, curvature
