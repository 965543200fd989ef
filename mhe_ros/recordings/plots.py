"""The picture of a track."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import MheError
from ..files.text import check_writable, writing
from .tracks import errors

ESTIMATE, TRUTH, RECKONING = "#0072b2", "#222222", "#d55e00"
_MOST_LABELS = 60


def new_figure(width: float, height: float) -> Any:
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise MheError("plots need the extra `tools`, or: pip install matplotlib") from None
    return Figure((width, height), dpi=110, constrained_layout=True)


def check_plot_file(path: Path) -> None:
    formats = new_figure(1, 1).canvas.get_supported_filetypes()
    if path.suffix[1:].lower() not in formats:
        raise MheError(f"{path}: a plot is written as one of {', '.join(formats)}")
    check_writable(path)


def save_figure(figure: Any, path: Path) -> None:
    with writing(path) as scratch:
        figure.savefig(scratch, format=path.suffix[1:].lower())


def plot_track(
    path: Path,
    track: np.ndarray,
    truth: np.ndarray,
    dead_reckoning: np.ndarray,
    landmarks: Mapping[Any, tuple[float, float]],
) -> None:
    figure = new_figure(11, 4.6)
    plan, history = figure.subplots(1, 2, gridspec_kw={"width_ratios": (3, 2)})
    if len(truth):
        plan.plot(*truth[:, 1:3].T, color=TRUTH, linewidth=2.5, alpha=0.35, label="truth")
    plan.plot(*track[:, 1:3].T, color=ESTIMATE, linewidth=1, label="estimate", zorder=3)
    plan.plot(*np.array(list(landmarks.values())).T, "^", color="#009e73", label="landmarks")
    for name, position in list(landmarks.items()) if len(landmarks) <= _MOST_LABELS else ():
        label = str(name).replace("$", r"\$")
        plan.annotate(label, position, xytext=(4, 4), textcoords="offset points", fontsize=8)
    # Dead reckoning may wander far, and must not set the scale.
    line = plan.plot([], [], "--", color=RECKONING, linewidth=0.8, label="dead reckoning")[0]
    line.set_data(*dead_reckoning[:, 1:3].T)
    plan.set(xlabel="x (m)", ylabel="y (m)")
    plan.set_aspect("equal", "datalim")
    plan.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncol=4, frameon=False)

    start = track[0, 0]
    for rows, colour, label in (
        (dead_reckoning, RECKONING, "dead reckoning"),
        (track, ESTIMATE, "estimate"),
    ):
        scored, error = errors(rows, truth)
        if len(scored):
            size = np.hypot(error[:, 0], error[:, 1])
            history.plot(scored[:, 0] - start, size, color=colour, linewidth=0.8, label=label)
    bound = 2 * np.sqrt(track[:, 4] + track[:, 5])
    history.plot(track[:, 0] - start, bound, color="grey", linewidth=0.8, label="2σ")
    history.set(xlabel="time (s)", ylabel="position error (m)", yscale="log")
    history.set_ylim(bottom=float(np.median(bound)) / 20)
    history.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncol=3, frameon=False)
    save_figure(figure, path)
