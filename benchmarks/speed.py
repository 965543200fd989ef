"""Our time against each peer's, in one process, on the same problem, once the answers agree.

    python benchmarks/speed.py [NAME ...] [--json] [--data DIR]

Ours and the peer take turns, so that a change in the machine's pace hits both.
"""

from __future__ import annotations

import argparse
import json
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from statistics import mean, median
from typing import Any

import datasets
import numpy as np
from casadi_peers import DoMpc, cold_solver
from solver_cases import Case, papers, pendulums, reactors

from mhe_ros import Estimator
from mhe_ros.estimator import config_from_parameters
from mhe_ros.geometry import along_arc
from mhe_ros.solver import Options, RollingEstimator, Solver

OPTIONS = Options(tolerance=1e-8)  # N = √L, which is the paper's 5 on its problem
Pair = tuple[float, float]  # seconds: ours, the peer's


def timed(work: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    """For medians of single calls. To read the thread's own clock would add microseconds."""
    began = time.perf_counter()
    result = work(*arguments)
    return time.perf_counter() - began, result


def pace(count: int, work: Callable[..., Any], *arguments: Any) -> float:
    """Seconds for one of several calls in a row, after one that warms the caches."""
    work(*arguments)
    began = time.thread_time()
    for _ in range(count):
        work(*arguments)
    return (time.thread_time() - began) / count


def require(what: str, distance: float, limit: float) -> None:
    if not distance <= limit:
        raise SystemExit(f"{what}: the answers are {distance:.2g} apart, more than {limit:g}")


def cold(plugin: str, case: Case, agreement: float = 1e-8) -> Pair:
    """The median of repeated solves for each seed, averaged over the seeds."""
    model, ours, theirs = case.model, [], []
    solver, bind = Solver(model, OPTIONS), cold_solver(plugin, case)
    for run in case.runs:
        peer, problem = bind(run), case.problem(run)
        states = solver.solve(problem, run.guess).states
        require(plugin, np.abs(states - peer()).max(), agreement)
        if len(model.bounded):
            room = np.minimum(states - model.lower, model.upper - states).min()
            require("the solution and its nearest bound", room, 1e-8)
        turns = [(pace(20, solver.solve, problem, run.guess), pace(3, peer)) for _ in range(7)]
        ours.append(median(seconds for seconds, _ in turns))
        theirs.append(median(seconds for _, seconds in turns))
    return mean(ours), mean(theirs)


def rolling(case: Case, horizon: int) -> Pair:
    """From two horizons on: before, the reactor has two minima, and we may be in either."""
    ours, theirs = [], []
    for run in case.runs:
        prior = case.prior_mean, case.prior_sigma**2
        estimator, cycles = RollingEstimator(case.model, *prior, horizon, OPTIONS), []
        for y, u in zip(run.measurements, [None, *run.inputs], strict=True):
            seconds, estimate = timed(estimator.update, y, u)
            cycles.append((seconds, estimate.state, estimator._horizon.arrival))
        peer = DoMpc(case, run, horizon)
        for step, (seconds, state, arrival) in list(enumerate(cycles))[2 * horizon :]:
            peer.load(step, *arrival)
            peer_seconds, peer_state = timed(peer.cycle, step)
            require("do-mpc", np.abs(state - peer_state).max(), 1e-6)
            ours.append(seconds)
            theirs.append(peer_seconds)
    return median(ours), median(theirs)


def woods(data: Path, calibrate: bool, steps: int = 4000, turn: int = 200) -> Pair:
    from gtsam_peer import GtsamLocaliser

    dataset = datasets.load("woods", data)
    config = config_from_parameters(
        dataset.parameters | {"stage_period": 0.1, "calibrate": calibrate}
    )
    landmarks, frames = datasets.landmarks_of(dataset), datasets.frames_of(dataset)
    rows = dataset.odometry[:steps].tolist()
    estimator = Estimator(landmarks, config)
    peer = GtsamLocaliser(landmarks, config, rows[0][0], lag=2.55, robust=False)

    def our_cycle(k: int) -> Any:
        t, v, omega = rows[k]
        estimator.add_velocity(t, v, omega)
        estimator.add_observations(t, frames.get(t, ()))
        return estimator.update(t).pose

    def their_cycle(k: int) -> Any:
        t, (before, v, omega) = rows[k][0], rows[k - 1]
        if k:
            peer.move(t, along_arc((0, 0, 0), v * (t - before), 0, omega * (t - before)))
        peer.observe(frames.get(t, ()))
        return peer.update()[0]

    ours, theirs = [], []
    for first in range(0, steps, turn):
        ours += [timed(our_cycle, k) for k in range(first, first + turn)]
        theirs += [timed(their_cycle, k) for k in range(first, first + turn)]
    apart = np.array([a[:2] - b[:2] for (_, a), (_, b) in zip(ours, theirs, strict=True)])
    # Calibration is meant to move the answer, by about the uncalibrated error.
    require("GTSAM", np.sqrt(2 * np.mean(apart**2)), 0.04 if calibrate else 0.002)
    return median(seconds for seconds, _ in ours), median(seconds for seconds, _ in theirs)


# Each comparison, with the ratio that it aims at. Those with GTSAM take the folder of recordings.
COMPARISONS: dict[str, tuple[int, Callable[..., Pair]]] = {
    "ipopt": (170, lambda _: cold("ipopt", papers(10))),
    "fatrop_jit": (18, lambda _: cold("fatrop", papers(10))),
    "do_mpc": (150, lambda _: rolling(papers(3, 100), 25)),
    "ipopt_walls": (50, lambda _: cold("ipopt", papers(5, walled=True), 1e-6)),
    "fatrop_jit_walls": (5, lambda _: cold("fatrop", papers(5, walled=True), 1e-6)),
    "ipopt_reactor": (50, lambda _: cold("ipopt", reactors(10, 25, offset=1.5), 1e-6)),
    "fatrop_jit_reactor": (5, lambda _: cold("fatrop", reactors(10, 25, offset=1.5), 1e-6)),
    "do_mpc_reactor": (100, lambda _: rolling(reactors(3, 100), 10)),
    "fatrop_jit_12_states": (3, lambda _: cold("fatrop", pendulums(12, 3), 1e-7)),
    "fatrop_jit_30_states": (3, lambda _: cold("fatrop", pendulums(30, 3), 1e-7)),
    "gtsam": (12, lambda data: woods(data, calibrate=False)),
    "gtsam_calibrating": (6, lambda data: woods(data, calibrate=True)),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(COMPARISONS))
    parser.add_argument("--json", action="store_true", help="print only JSON")
    parser.add_argument("--data", type=Path, default=datasets.DATA, help="the public recordings")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(COMPARISONS):
        parser.error(f"no comparison is called {', '.join(unknown)}")
    warnings.simplefilter("ignore", FutureWarning)  # do-mpc calls NumPy on CasADi values
    say = (lambda *_, **__: None) if arguments.json else print
    say("| Name | Ours, µs | Peer, µs | Times faster | Aim |\n" + "|---" * 5 + "|")
    ratios, times, skipped = {}, {}, {}
    for name in arguments.names or COMPARISONS:
        if name.startswith("gtsam") and not (arguments.data / "woods").is_dir():
            skipped[name] = f"{arguments.data}/woods is absent"
            say(f"| {name} | skipped: {skipped[name]} |")
            continue
        aim, compare = COMPARISONS[name]
        ours, peer = (1e6 * seconds for seconds in compare(arguments.data))
        ratios[name], times[name] = round(peer / ours, 1), {"ours": ours, "peer": peer}
        say(f"| {name} | {ours:.1f} | {peer:,.0f} | {ratios[name]} | {aim} |", flush=True)
    if arguments.json:
        print(json.dumps({"times_faster_than": ratios, "microseconds": times, "skipped": skipped}))


if __name__ == "__main__":
    main()
