"""Our time against each peer's, in one process, on the same problem, once the answers agree.

    python benchmarks/speed.py [--json] [--data DIR]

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

from mhe_ros import Estimator
from mhe_ros.estimator import config_from_parameters
from mhe_ros.geometry import along_arc
from mhe_ros.models.paper import paper_model
from mhe_ros.sim.paper import PRIOR_SIGMA, START, experiment
from mhe_ros.solver import Options, RollingEstimator, Solver

TARGETS = {"ipopt": 100, "fatrop_jit": 10, "do_mpc": 150, "gtsam": 8, "gtsam_calibrating": 3}
OPTIONS = Options(sub_windows=5, tolerance=1e-8)
SEEDS = range(10)
Pair = tuple[float, float]  # seconds: ours, the peer's


def timed(work: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    began = time.perf_counter()
    result = work(*arguments)
    return time.perf_counter() - began, result


def require(what: str, distance: float, limit: float) -> None:
    if not distance <= limit:
        raise SystemExit(f"{what}: the answers are {distance:.2g} apart, more than {limit:g}")


def cold(plugin: str) -> Pair:
    """The median of repeated solves for each seed, averaged over the seeds."""
    solver, bind = Solver(paper_model(), OPTIONS), cold_solver(plugin, 25)
    ours, theirs = [], []
    for seed in SEEDS:
        setup = experiment(seed)
        peer = bind(setup)
        require(
            plugin, np.abs(solver.solve(setup.problem, setup.guess).states - peer()).max(), 1e-8
        )
        ours.append(median(timed(solver.solve, setup.problem, setup.guess)[0] for _ in range(300)))
        theirs.append(median(timed(peer)[0] for _ in range(30)))
    return mean(ours), mean(theirs)


def rolling() -> Pair:
    """The cycles after the horizon has filled."""
    ours, theirs = [], []
    for seed in SEEDS[:3]:
        drive = experiment(seed, length=75)
        estimator = RollingEstimator(paper_model(), START, [PRIOR_SIGMA**2] * 3, 25, OPTIONS)
        cycles = []
        for y, u in zip(drive.measurements, [None, *drive.inputs], strict=True):
            seconds, estimate = timed(estimator.update, y, u)
            cycles.append((seconds, estimate.state, estimator._horizon.arrival))
        peer = DoMpc(drive, 25)
        for step, (seconds, state, prior) in list(enumerate(cycles))[25:]:
            peer.load(step, *prior)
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--json", action="store_true", help="print only JSON")
    parser.add_argument("--data", type=Path, default=datasets.DATA, help="the public recordings")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", FutureWarning)  # do-mpc calls NumPy on CasADi values
    pairs = {"ipopt": cold("ipopt"), "fatrop_jit": cold("fatrop"), "do_mpc": rolling()}
    if (arguments.data / "woods").is_dir():
        pairs["gtsam"] = woods(arguments.data, calibrate=False)
        pairs["gtsam_calibrating"] = woods(arguments.data, calibrate=True)
    skipped = {name: f"{arguments.data}/woods is absent" for name in TARGETS if name not in pairs}
    ratios = {name: round(theirs / ours, 1) for name, (ours, theirs) in pairs.items()}
    if arguments.json:
        times = {name: {"ours": 1e6 * a, "peer": 1e6 * b} for name, (a, b) in pairs.items()}
        print(json.dumps({"times_faster_than": ratios, "microseconds": times, "skipped": skipped}))
        return
    print(f"{'peer':<18} {'ours, µs':>9} {'peer, µs':>9} {'times faster':>13} {'target':>7}")
    for name, (ours, theirs) in pairs.items():
        print(
            f"{name:<18} {1e6 * ours:9.1f} {1e6 * theirs:9.0f} {ratios[name]:13} {TARGETS[name]:7}"
        )
    for name, reason in skipped.items():
        print(f"{name:<18} skipped: {reason}")


if __name__ == "__main__":
    main()
