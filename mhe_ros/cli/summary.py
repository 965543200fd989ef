"""The lines that sum up a run."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from ..estimator import Report, Smoothed
from ..recordings.replay import Replay
from ..recordings.tracks import score

Lines = list[tuple[str, str]]


def show(lines: Lines) -> None:
    width = max(len(label) for label, _ in lines)
    for label, text in lines:
        print(f"{label:<{width}}  {text}")


def counts(dropped: Mapping[str, int]) -> str:
    return ", ".join(f"{reason}: {n}" for reason, n in sorted(dropped.items()) if n) or "nothing"


def timing(recorded: float, elapsed: float, result: Replay) -> Lines:
    mean, slow = 1e3 * result.cycle_seconds.mean(), 1e3 * np.percentile(result.cycle_seconds, 99)
    poses = f"{len(result.track)} poses in {len(result.cycle_seconds)} cycles"
    return [
        ("replayed", f"{recorded:.1f} s at {recorded / elapsed:.0f} times real time; {poses}"),
        ("cycle time", f"mean {mean:.3f} ms, 99th percentile {slow:.3f} ms"),
    ]


def smoothing(smoothed: Smoothed, elapsed: float) -> Lines:
    ending = f"{smoothed.status.name.lower()} after {smoothed.iterations} iterations"
    return [("smoothed", f"{smoothed.stages} stages in {elapsed:.2f} s; {ending}")]


def accuracy(track: np.ndarray, compared: Mapping[str, np.ndarray], truth: np.ndarray) -> Lines:
    ours = score(track, truth)
    if ours is None:
        return [("error", "not known: there is no truth for these times")]
    heading = "" if math.isnan(ours.heading_rmse) else f", heading RMSE {ours.heading_rmse:.4f} rad"
    lines = [
        ("estimate", f"position RMSE {ours.rmse:.4f} m, worst {ours.worst:.3f} m{heading}"),
        ("95 % ellipse", f"holds the truth {100 * ours.inside:.0f} % of the time"),
    ]
    for name, other in compared.items():
        if theirs := score(other, truth):
            lines.append((name, f"position RMSE {theirs.rmse:.4f} m, worst {theirs.worst:.3f} m"))
    return lines


def health(report: Report) -> Lines:
    lines = [("dropped", counts(report.dropped))]
    if detections := report.matched + report.unmatched:
        share = f"{100 * report.matched / detections:.1f} %"
        lines.append(
            ("without ids", f"{report.matched} matched ({share}), {report.unmatched} unmatched")
        )
    for name, value in report.median_residuals.items():
        sensor, kind = name.split(".")
        lines.append(
            (sensor, f"median {kind} residual {value:.4f} {'m' if kind == 'range' else 'rad'}")
        )
    if report.relocalizations:
        lines.append(("relocalised", f"{report.relocalizations} times"))
    if report.moved_landmarks:
        lines.append(("moved landmarks", ", ".join(map(str, report.moved_landmarks))))
    for index, error in enumerate(report.calibration):
        lines.append(("" if index else "calibration", f"{error.name.split('.')[0]}: {error}"))
    return lines


def warnings(result: Replay, report: Report) -> Lines:
    """Also those that have passed."""
    return [
        ("warning", text if text in report.warnings else f"at {began:.0f} s: {text}")
        for text, began in result.warnings.items()
    ]
