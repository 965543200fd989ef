"""`mhe-ros paper`: the paper's experiment, as printed and as mended."""

from __future__ import annotations

import json
import math
import time
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..files.text import writing
from ..models.paper import paper_model
from ..recordings.plots import check_plot_file
from ..sim.paper import PRIOR_SIGMA, START, Experiment, experiment
from ..solver import Options, RollingEstimator, Solver
from .paper_figures import NAMES, plot_convergence, plot_trajectory

ITERATIONS = 50
ALGORITHMS = ("gn_aladin", "sa_aladin", "dsqp")
# Table 1 of Wu et al.: seconds in MATLAB on a Ryzen 5 4600U, for N = 3 to 6.
PUBLISHED = {
    "gn_aladin": (2.83, 2.84, 2.04, 3.05),
    "sa_aladin": (8.51, 8.76, 8.08, 11.82),
    "dsqp": (0.0183, 0.0184, 0.0155, 0.0186),
    "qp_casadi": (1.60, 1.71, 1.57, 1.66),
}
_TIMED = {
    "gn_aladin": Options("gn_aladin"),
    "gn_aladin_ipopt": Options("gn_aladin", local_solver="ipopt"),
    "sa_aladin": Options("sa_aladin"),
    "dsqp": Options("dsqp"),
    "qp_casadi": Options("dsqp", qp="casadi"),
}
_SPLITS = (3, 4, 5, 6)


def run(arguments: Namespace) -> None:
    folder = arguments.output or (None if arguments.json else Path("out/paper"))
    if folder:
        check_plot_file(folder / "convergence.png")
    setup = experiment(arguments.seed)
    ipopt = Solver(paper_model(), Options("ipopt", tolerance=1e-11))
    reference = ipopt.solve(setup.problem, setup.guess).states
    mended = {name: _convergence(setup, reference, Options(name)) for name in ALGORITHMS}
    printed = {
        name: _convergence(setup, reference, Options.as_printed(name)) for name in ALGORITHMS
    }
    results: dict[str, Any] = {
        "iterations_to_1e-8": {name: _reached(errors) for name, (errors, _) in mended.items()},
        "as_printed": {
            name: {
                "status": status,
                "iterations_to_1e-8": _reached(errors),
                "error": errors[-1] if errors else None,
            }
            for name, (errors, status) in printed.items()
        },
        "sub_windows": list(_SPLITS),
        "seconds_for_50_iterations": {name: _times(setup, o) for name, o in _TIMED.items()},
        "published_seconds": PUBLISHED,
    }
    if folder:
        plot_convergence(folder / "convergence.png", printed, mended)
        drive = experiment(arguments.seed, length=40)
        tracks = {name: _rolling(drive, name) for name in ("ipopt", "dsqp")}
        plot_trajectory(folder / "trajectory.png", drive, tracks)
        with writing(folder / "times.md") as scratch:
            scratch.write_text(_tables(results), "utf-8")
    if arguments.json:
        print(json.dumps(results, indent=2))
    else:
        print(
            f"{_tables(results)}\nWrote trajectory.png, convergence.png and times.md to {folder}."
        )


def _convergence(
    setup: Experiment, reference: np.ndarray, options: Options
) -> tuple[list[float], str]:
    """The distance to IPOPT's solution after each iteration with N = 4, and how it ended."""
    errors = []
    for limit in range(1, ITERATIONS + 1):
        limited = replace(options, sub_windows=4, max_iterations=limit, tolerance=1e-13)
        solution = Solver(paper_model(), limited).solve(setup.problem, setup.guess)
        if not solution.status.usable:
            break
        errors.append(float(np.abs(solution.states - reference).max()))
        if solution.iterations < limit:
            errors.pop()
            break
    return errors, solution.status.name.lower()


def _reached(errors: list[float]) -> int | None:
    return next((index for index, error in enumerate(errors, start=1) if error <= 1e-8), None)


def _times(setup: Experiment, options: Options) -> list[float]:
    """Iterations at the solution are idle, so this times a real solve and scales that to 50."""
    result = []
    for count in _SPLITS:
        solver = Solver(paper_model(), replace(options, sub_windows=count))
        solver.solve(setup.problem, setup.guess)
        best, deadline = math.inf, time.perf_counter() + 0.1
        while (began := time.perf_counter()) < deadline or best == math.inf:
            iterations = solver.solve(setup.problem, setup.guess).iterations
            best = min(best, (time.perf_counter() - began) * ITERATIONS / iterations)
        result.append(best)
    return result


def _rolling(drive: Experiment, algorithm: str) -> np.ndarray:
    """As in the paper: the first full horizon, then the newest state of each later one."""
    options = Options(algorithm, sub_windows=4)
    estimator = RollingEstimator(paper_model(), START, [PRIOR_SIGMA**2] * 3, 25, options)
    track: list[np.ndarray] = []
    for step, (y, u) in enumerate(zip(drive.measurements, [None, *drive.inputs], strict=True)):
        state = estimator.update(y, u).state
        track = [*track, state] if step > 25 else list(estimator.states)
    return np.array(track)


def _tables(results: dict[str, Any]) -> str:
    lines = ["Iterations to within 1e-8 of IPOPT, N = 4:", ""]
    lines += [f"| {'':<28} | {'as printed':<32} | mended |", f"|{'-' * 30}|{'-' * 34}|--------|"]
    for name in ALGORITHMS:
        ending = results["as_printed"][name]
        missed = (
            ending["status"]
            if ending["error"] is None
            else f"never; ends {ending['error']:.0e} away"
        )
        text = ending["iterations_to_1e-8"] or missed
        lines.append(
            f"| {NAMES[name]:<28} | {text!s:<32} | {results['iterations_to_1e-8'][name]!s:<6} |"
        )
    lines += ["", "Milliseconds for 50 iterations, at the pace of a mended solve"]
    lines += ["(in brackets: as published, in MATLAB on a Ryzen 5 4600U):", ""]
    lines += [f"| {'':<28} |" + "".join(f" N = {n:<12} |" for n in _SPLITS)]
    lines += [f"|{'-' * 30}|" + f"{'-' * 18}|" * len(_SPLITS)]
    for name, seconds in results["seconds_for_50_iterations"].items():
        pairs = zip(seconds, PUBLISHED[name.removesuffix("_ipopt")], strict=True)
        cells = (f"{1e3 * ours:.3f} ({1e3 * theirs:g})" for ours, theirs in pairs)
        lines.append(f"| {NAMES[name]:<28} |" + "".join(f" {cell:<16} |" for cell in cells))
    return "\n".join(lines) + "\n"
