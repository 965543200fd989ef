"""The cost of a start: compiling into an empty cache, and the time and memory of a later one.

    python benchmarks/start.py [STATES ...]

Each start is a process of its own, timed from its first import until its work is done.
"""

from __future__ import annotations

import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def drive_the_robot() -> None:
    """Ten seconds among four landmarks, with the default parameters."""
    import math

    from mhe_ros import Config, Estimator

    landmarks = {k: (3.0 * k, 2.0 * (-1) ** k) for k in range(4)}
    estimator = Estimator(landmarks, Config(initial_pose=(0.0, 0.0, 0.0)))
    for step in range(100):
        t, x = 0.1 * step, 0.05 * step
        seen = [(k, math.hypot(a - x, b), math.atan2(b, a - x)) for k, (a, b) in landmarks.items()]
        estimator.add_velocity(t, 0.5, 0.0)
        estimator.add_observations(t, seen)
        assert abs(estimator.update(t).pose[0] - x) < 0.01


def roll_the_pendulums(states: int) -> None:
    from solver_cases import pendulums

    from mhe_ros.solver import RollingEstimator, Status

    case = pendulums(states, seeds=1)
    estimator = RollingEstimator(case.model, case.prior_mean, case.prior_sigma**2, horizon=10)
    [run] = case.runs
    for y, u in zip(run.measurements, [None, *run.inputs], strict=True):
        assert estimator.update(y, u).status == Status.CONVERGED


def be_a_start(states: int) -> None:
    began = time.process_time()
    roll_the_pendulums(states) if states else drive_the_robot()
    [kilobytes] = re.findall(r"VmRSS:\s*(\d+)", Path("/proc/self/status").read_text())
    print(time.process_time() - began, int(kilobytes) * 1024e-6)


def start(states: int, cache: str) -> list[float]:
    command = [sys.executable, __file__, "start", str(states)]
    environment = {**os.environ, "MHE_ROS_CACHE": cache}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(done.stderr)
    return [float(word) for word in done.stdout.split()]


def main(sizes: list[int]) -> None:
    print("| Model | First start, s | Its memory, MB | Later starts, s | Their memory, MB |")
    print("|---" * 5 + "|")
    for states in sizes:
        with tempfile.TemporaryDirectory() as cache:
            (cold, cold_size), (warm, warm_size) = start(states, cache), start(states, cache)
        name = f"{states} states" if states else "The robot's `Estimator`"
        print(
            f"| {name} | {cold:.0f} | {cold_size:.0f} | {warm:.1f} | {warm_size:.0f} |", flush=True
        )


if __name__ == "__main__":
    if sys.argv[1:2] == ["start"]:
        be_a_start(int(sys.argv[2]))
    else:
        main([0, *map(int, sys.argv[1:] or (12, 30, 60))])
