"""The paper's two figures."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ..recordings.plots import ESTIMATE, RECKONING, TRUTH, new_figure, save_figure
from ..sim.paper import Experiment

NAMES = {
    "gn_aladin": "1 Gauss-Newton ALADIN",
    "gn_aladin_ipopt": "1 with local NLPs by IPOPT",
    "sa_aladin": "2 sensitivity-assisted",
    "dsqp": "3 distributed SQP",
    "qp_casadi": "QP-CasADi",
}
Histories = dict[str, tuple[list[float], str]]


def plot_trajectory(path: Path, drive: Experiment, tracks: dict[str, np.ndarray]) -> None:
    figure = new_figure(6.5, 5.5)
    axes = figure.subplots()
    distance, bearing = drive.measurements.T
    seen = distance * np.cos(bearing), distance * np.sin(bearing)
    axes.plot(*drive.truth[:, :2].T, color=TRUTH, linewidth=3, alpha=0.35, label="truth")
    axes.plot(*seen, ".", color="#009e73", label="measurements")
    axes.plot(*tracks["ipopt"][:, :2].T, "o", color=RECKONING, fillstyle="none", label="IPOPT")
    axes.plot(*tracks["dsqp"][:, :2].T, "+-", color=ESTIMATE, linewidth=1, label="distributed SQP")
    axes.plot(0, 0, "^", color=TRUTH, label="station")
    axes.set(xlabel="x (m)", ylabel="y (m)", aspect="equal", title="L = 25, N = 4")
    axes.legend()
    save_figure(figure, path)


def plot_convergence(path: Path, printed: Histories, mended: Histories) -> None:
    figure = new_figure(11, 4.5)
    panels = figure.subplots(1, 2, sharey=True)
    for axes, histories, title in zip(
        panels, (printed, mended), ("As printed", "Mended"), strict=True
    ):
        for name, (errors, status) in histories.items():
            label = NAMES[name] + (f": {status.replace('_', ' ')}" if histories is printed else "")
            axes.plot(range(1, len(errors) + 1), np.maximum(errors, 1e-16), ".-", label=label)
        axes.axhline(1e-8, color="grey", linestyle=":")
        axes.set(xlabel="iteration", yscale="log", ylim=(1e-14, 1e3), title=f"{title}, N = 4")
        axes.xaxis.get_major_locator().set_params(integer=True)
        axes.legend(loc="lower left" if histories is printed else "upper right")
    panels[0].set_ylabel("largest distance to IPOPT's solution")
    save_figure(figure, path)
