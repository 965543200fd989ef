"""The picture of a survey."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import numpy as np

from ..offline.survey import Survey
from .plots import ESTIMATE, TRUTH, new_figure, save_figure

_SURVEYED, _KNOWN = "#009e73", "#d55e00"
_MOST_LABELS = 60
_MOST_DOTS = 8000
_SIGMAS_95 = 2.448  # in the plane
_VISIBLE = 0.02  # of the map's size; ellipses are enlarged until the usual one is nearly this


def plot_survey(path: Path, survey: Survey, truth: np.ndarray | None = None) -> None:
    """`truth` has rows of t, x, y in the map's frame."""
    figure, rows = new_figure(12, 6.2), max(len(survey.residuals), 1)
    grid = figure.add_gridspec(rows, 2, width_ratios=(3, 2))
    _plan(figure.add_subplot(grid[:, 0]), survey, truth)
    for row, (name, residuals) in enumerate(survey.residuals.items()):
        axes, sigma = figure.add_subplot(grid[row, 1]), survey.noise[f"{name}_sigma"]
        times, errors = residuals[:: len(residuals) // _MOST_DOTS + 1].T
        reach = max(4 * sigma, 1.2 * np.percentile(np.abs(errors), 90))
        axes.axhspan(-2 * sigma, 2 * sigma, color="grey", alpha=0.15, linewidth=0)
        dots = times - survey.track[0].t, np.clip(errors, -reach, reach)
        axes.plot(*dots, ".", color=ESTIMATE, markersize=2, alpha=0.5)
        axes.set_ylabel(f"{name.replace('.', ': ')} ({'m' if name.endswith('range') else 'rad'})")
        if row == 0:
            axes.set_title("residuals and ±2σ; outliers at the edge", fontsize=10)
        if row == rows - 1:
            axes.set_xlabel("time (s)")
    save_figure(figure, path)


def _plan(axes: Any, survey: Survey, truth: np.ndarray | None) -> None:
    track = np.array([estimate.pose[:2] for estimate in survey.track])
    if truth is not None and len(truth):
        axes.plot(*truth[:, 1:3].T, color=TRUTH, linewidth=2.5, alpha=0.25, label="truth")
    axes.plot(*track.T, color=ESTIMATE, linewidth=0.7, label="track")
    axes.plot(*track[0], "o", color=ESTIMATE, label="start")
    known, new = ([one for one in survey.landmarks.values() if one.known == k] for k in (1, 0))
    if known:
        axes.plot(*np.array([one[:2] for one in known]).T, "s", color=_KNOWN, label="known")
    if new:
        points = np.array([one[:2] for one in new])
        size = np.ptp(np.vstack([track, points]), axis=0).max()
        usual = _SIGMAS_95 * np.median([one.sigma for one in new]) + 1e-9
        zoom = 10 ** max(math.floor(math.log10(_VISIBLE * size / usual + 1e-9)), 0)
        circle = np.exp(1j * np.linspace(0, math.tau, 40))
        for point, one in zip(points, new, strict=True):
            variances, directions = np.linalg.eigh(one.covariance)
            radii = zoom * _SIGMAS_95 * np.sqrt(np.abs(variances))
            outline = point[:, None] + (directions * radii) @ [circle.real, circle.imag]
            axes.fill(*outline, color=_SURVEYED, alpha=0.3, linewidth=0)
        label = "landmarks, 95 % ellipses" + f" × {zoom}" * (zoom > 1)
        axes.plot(*points.T, "+", color=_SURVEYED, label=label)
    for name, one in survey.landmarks.items() if len(survey.landmarks) <= _MOST_LABELS else ():
        label = str(name).replace("$", r"\$")
        axes.annotate(label, one[:2], xytext=(5, 5), textcoords="offset points", fontsize=8)
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.set_aspect("equal", "datalim")
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncol=5, frameon=False)
