"""Bounds as springs: an augmented Lagrangian term for each bounded entry of each node.

With the multiplier ν and the stiffness ρ, a spring pulls with ν + ρ (x − bound) wherever that
points inwards, and stores pull² / 2ρ. It adds to the diagonal of its own node alone, so the
splitting and the closed form stay as they are. `bounded_qp` finds ν and ρ.
"""

from mhe_ros.solver.native.blocks import Block, entry, set_entry
from mhe_ros.solver.native.tables import Row, at
from mhe_ros.solver.workspace import Job

from .model import NP, NX, kernel

SLACK = 1e-200  # a stiffness that does nothing, and yet may be multiplied by an infinite bound


def spring_of(job: Job, k: int, b: int) -> Row:
    return at(job.springs, k * len(job.bounds) + b)


def value_and_move(job: Job, k: int, bound: Row) -> tuple[float, float]:
    """The bounded entry of (x, θ) at node k, and of the step."""
    node, shared, i = at(job.nodes, k), at(job.shared, 0), bound.index
    if i < NX:
        return entry(node.x, i, 0), entry(node.dx, i, 0)
    return entry(shared.theta, i - NX, 0), entry(shared.dtheta, i - NX, 0)


def pull(bound: Row, spring: Row, value: float, move: float) -> float:
    above = spring.multiplier + bound.stiffness * ((value - bound.upper) + move)
    below = spring.multiplier + bound.stiffness * ((value - bound.lower) + move)
    return above if above > 0.0 else below if below < 0.0 else 0.0


def pinned_pull(bound: Row, spring: Row, value: float, move: float) -> float:
    """As the QP has it: linear, from the side to which the spring is pinned."""
    if spring.side == 0.0:
        return 0.0
    limit = bound.upper if spring.side > 0.0 else bound.lower
    return spring.multiplier + bound.stiffness * ((value - limit) + move)


def stretch_springs(job: Job, window: Row) -> None:
    """Pins the springs that pull at the present iterate, and adds up what they store."""
    window.strain = 0.0
    for k in range(window.first_node, window.first_node + window.own_stages):
        for b in range(len(job.bounds)):
            bound, spring = at(job.bounds, b), spring_of(job, k, b)
            spring.side = pull(bound, spring, value_and_move(job, k, bound)[0], 0.0)
            if spring.side != 0.0:
                window.strain += 0.5 * spring.side * (spring.side / bound.stiffness)


def add_to_entry(block: Block, row: int, col: int, value: float) -> None:
    set_entry(block, row, col, entry(block, row, col) + value)


def add_springs(job: Job, window: Row, k: int) -> None:
    """Adds the pinned springs of node k to its cost-to-go."""
    for b in range(len(job.bounds)):
        bound, spring, node = at(job.bounds, b), spring_of(job, k, b), at(job.nodes, k)
        if spring.side == 0.0:
            continue
        i, slope = bound.index, pinned_pull(bound, spring, value_and_move(job, k, bound)[0], 0.0)
        if i < NX:
            add_to_entry(node.P, i, i, bound.stiffness)
            add_to_entry(node.p, i, NP, slope)
        else:
            add_to_entry(window.corner, i - NX, i - NX, bound.stiffness)
            add_to_entry(window.corner, i - NX, NP, slope)


@kernel
def soften(job: Job) -> None:
    """Until a QP has shown their scales, the springs are slack."""
    shared = at(job.shared, 0)
    shared.firmness = shared.violation = shared.last_violation = 0.0
    for b in range(len(job.bounds)):
        at(job.bounds, b).stiffness = SLACK


@kernel
def release_springs(job: Job, begin: int, end: int) -> None:
    for index in range(begin, end):
        window = at(job.windows, index)
        for k in range(window.first_node, window.first_node + window.length + 1):
            for b in range(len(job.bounds)):
                spring = spring_of(job, k, b)
                spring.multiplier = spring.force = spring.side = 0.0


def clamp(job: Job, column: Block, first: int, count: int) -> None:
    """Brings entries `first` and on of (x, θ), which the column holds, within their bounds."""
    for b in range(len(job.bounds)):
        bound = at(job.bounds, b)
        if first <= bound.index < first + count:
            value = entry(column, bound.index - first, 0)
            if value < bound.lower or value > bound.upper:
                nearest = bound.lower if value < bound.lower else bound.upper
                set_entry(column, bound.index - first, 0, nearest)
