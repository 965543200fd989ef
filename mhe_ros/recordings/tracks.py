"""Tracks: a row for each cycle. Writing them, and scoring them against the truth."""

from __future__ import annotations

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import MheError
from ..estimator import Estimate
from ..files.text import check_writable, writing

COLUMNS = "t,x,y,yaw,var_x,var_y,var_yaw,cov_xy,cov_xyaw,cov_yyaw"
_ELLIPSE_95 = 5.991  # χ² with two degrees of freedom
_LONGEST_TRUTH_GAP = 0.5  # s, or three of its usual intervals


class Score(NamedTuple):
    rmse: float  # of the position
    worst: float
    heading_rmse: float  # NaN without a true heading
    inside: float  # share of the truth inside the 95 % ellipse; NaN without a covariance


def track_row(estimate: Estimate) -> tuple[float, ...]:
    (xx, xy, x_yaw), (_, yy, y_yaw), (_, _, yaw_yaw) = estimate.covariance.tolist()
    return estimate.t, *estimate.pose.tolist(), xx, yy, yaw_yaw, xy, x_yaw, y_yaw


def check_track_file(path: Path) -> None:
    if path.suffix.lower() not in (".csv", ".tum"):
        raise MheError(f"{path}: a track is written as .csv or .tum")
    check_writable(path)


def write_track(path: Path, track: np.ndarray) -> None:
    with writing(path) as scratch:
        if path.suffix.lower() == ".tum":
            zero, half = np.zeros(len(track)), 0.5 * track[:, 3]
            rows = np.column_stack([track[:, :3], zero, zero, zero, np.sin(half), np.cos(half)])
            np.savetxt(scratch, rows, ["%.6f"] + ["%.9f"] * 7)
        else:
            formats = ["%.6f"] + ["%.9f"] * 3 + ["%.12e"] * 6
            np.savetxt(scratch, track, formats, ",", header=COLUMNS, comments="")


def errors(track: np.ndarray, truth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The track's rows for which there is truth, and their errors in x, y and yaw."""
    if len(truth) < 2:
        return track[:0], np.empty((0, 3))
    t, gaps = truth[:, 0], np.diff(truth[:, 0])
    before = np.clip(np.searchsorted(t, track[:, 0], "right") - 1, 0, len(gaps) - 1)
    known = gaps[before] <= max(_LONGEST_TRUTH_GAP, 3 * np.median(gaps))
    rows = track[known & (track[:, 0] >= t[0]) & (track[:, 0] <= t[-1])]
    x, y, cos, sin = (
        np.interp(rows[:, 0], t, values)
        for values in (truth[:, 1], truth[:, 2], np.cos(truth[:, 3]), np.sin(truth[:, 3]))
    )
    turned = (rows[:, 3] - np.arctan2(sin, cos) + np.pi) % (2 * np.pi) - np.pi
    return rows, np.column_stack([rows[:, 1] - x, rows[:, 2] - y, turned])


def score(track: np.ndarray, truth: np.ndarray) -> Score | None:
    rows, error = errors(track, truth)
    if len(rows) == 0:
        return None
    x, y, yaw = error.T
    headings, inside = yaw[np.isfinite(yaw)], math.nan
    if rows.shape[1] > 4:
        xx, yy, xy = rows[:, 4], rows[:, 5], rows[:, 7]
        squared = (yy * x * x - 2 * xy * x * y + xx * y * y) / (xx * yy - xy * xy)
        inside = float(np.mean(squared <= _ELLIPSE_95))
    heading_rmse = math.sqrt(np.mean(headings**2)) if 2 * len(headings) > len(rows) else math.nan
    return Score(
        math.sqrt(np.mean(x * x + y * y)), float(np.hypot(x, y).max()), heading_rmse, inside
    )
