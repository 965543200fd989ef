"""The time splitting: from one horizon to sub-windows with boundary states of their own."""

from mhe_ros.solver.native.blocks import zeros
from mhe_ros.solver.native.tables import at, load, store
from mhe_ros.solver.workspace import Job

from .bounds import clamp
from .model import BOUNDED, NE, NP, NX, kernel


@kernel
def scatter(job: Job, begin: int, end: int) -> None:
    """Lays out sub-windows and copies the guess into them. All duals start at zero."""
    shared = at(job.shared, 0)
    count = shared.end_window - shared.first_window
    for index in range(begin, end):
        window, own = at(job.windows, index), index - shared.first_window
        # The paper gives the last sub-window all that is left over; here they differ by one stage.
        window.first_stage = own * shared.length // count
        window.length = (own + 1) * shared.length // count - window.first_stage
        window.first_node = window.first_stage + own
        # What is measured or bounded at z^b belongs to the next sub-window, if there is one.
        window.own_stages = window.length + (index == shared.window_count - 1)
        window.lam_a = window.lam_b = zeros(NX, 1)
        for k in range(window.length + 1):
            node = at(job.nodes, window.first_node + k)
            node.window, node.stage = index, window.first_stage + k
            node.measured_until = job.first_measurement[node.stage + (k < window.own_stages)]
            node.x = node.anchor = load(job.states, node.stage, NX)
            node.dx = node.mu = zeros(NX, 1)
            node.e = node.de = zeros(NE, 1)
            if k < window.length:
                node.e = load(job.noises, node.stage, NE)
    shared.dtheta = zeros(NP, 1)


@kernel
def gather(job: Job, begin: int, end: int, advance: float) -> None:
    """Copies the iterate, moved by `advance` steps, back into one horizon."""
    last_window = at(job.shared, 0).end_window - 1
    for index in range(begin, end):
        window = at(job.windows, index)
        for k in range(window.length + (index == last_window)):
            node = at(job.nodes, window.first_node + k)
            node.x += advance * node.dx
            if BOUNDED:
                clamp(job, node.x, 0, NX)
            store(job.states, node.stage, node.x)
            if k < window.length:
                store(job.noises, node.stage, node.e + advance * node.de)
