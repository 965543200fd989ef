"""The coupled QP in the paper's own matrices: by its printed closed form, or by CasADi.

Both are for study and comparison. They are dense, and know no parameters θ.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import casadi as ca
import numpy as np

from ..errors import MheError
from .workspace import Job


class LocalQp(NamedTuple):
    """min ½ ΔᵀH Δ + gᵀΔ subject to D + C Δ = 0, over Δ = (ΔX_i, Δe_i); A couples X_i."""

    H: np.ndarray
    g: np.ndarray
    C: np.ndarray
    D: np.ndarray
    A: np.ndarray
    X: np.ndarray


def printed_qp(job: Job, damping: float) -> None:
    """Theorem 1 with its D terms, symbol for symbol."""
    qps = local_qps(job, damping)
    if any(np.linalg.matrix_rank(qp.H) < len(qp.H) for qp in qps):
        job.windows["step"] = np.inf
        return
    S, p, factors = 0.0, 0.0, []
    for H, g, C, D, A, X in qps:
        H_inv = np.linalg.inv(H)
        G, Q, R_inv = A @ H_inv @ A.T, A @ H_inv @ C.T, np.linalg.inv(C @ H_inv @ C.T)
        S += G - Q @ R_inv @ Q.T
        p += A @ X + (Q @ R_inv @ C - A) @ H_inv @ g - Q @ R_inv @ D
        factors.append((H_inv, Q, R_inv))
    lam = np.linalg.solve(S, p)
    mus, steps = [], []
    for (_, g, C, D, A, _), (H_inv, Q, R_inv) in zip(qps, factors, strict=True):
        mus.append(-R_inv @ (C @ H_inv @ g + Q.T @ lam - D))
        steps.append(-H_inv @ (g + C.T @ mus[-1] + A.T @ lam))
    _write(job, steps, mus, lam)


def casadi_qp(job: Job, damping: float) -> None:
    """The paper's QP-CasADi: the same QP, handed whole to a general solver."""
    qps = local_qps(job, damping)
    H = ca.sparsify(ca.diagcat(*(qp.H for qp in qps)))
    coupling = np.hstack([qp.A for qp in qps])
    rows = ca.sparsify(ca.vertcat(ca.diagcat(*(qp.C for qp in qps)), coupling))
    target = -np.concatenate([*(qp.D for qp in qps), sum(qp.A @ qp.X for qp in qps)])
    solver = _qp_solver(H.sparsity().serialize(), rows.sparsity().serialize())
    result = solver(h=H, g=np.concatenate([qp.g for qp in qps]), a=rows, lba=target, uba=target)
    if not solver.stats()["success"]:
        job.windows["step"] = np.inf
        return
    steps = np.split(result["x"].full().ravel(), np.cumsum([len(qp.g) for qp in qps])[:-1])
    *mus, lam = np.split(result["lam_a"].full().ravel(), np.cumsum([len(qp.D) for qp in qps]))
    _write(job, steps, mus, lam)


@lru_cache(8)
def _qp_solver(hessian: str, rows: str) -> ca.Function:
    structure = {"h": ca.Sparsity.deserialize(hessian), "a": ca.Sparsity.deserialize(rows)}
    quiet = dict.fromkeys(("print_iter", "print_header", "print_info", "error_on_fail"), False)
    return ca.conic("qp", "qrqp", structure, {**quiet, "constr_viol_tol": 1e-11})


def local_qps(job: Job, damping: float) -> list[LocalQp]:
    """Each sub-window's QP, from its last linearisation."""
    if job.shared["theta"].size:
        raise MheError("the printed and the CasADi QP take no models with parameters")
    windows = _windows(job)
    qps = []
    for index, nodes in enumerate(windows):
        (count, n), q = nodes["x"].shape, nodes["e"].shape[1]
        X = np.concatenate([nodes["x"].ravel(), nodes["e"][:-1].ravel()])
        g = np.concatenate([nodes["g"].ravel(), nodes["e"][:-1].ravel()])
        H, C = np.eye(len(X)), np.zeros((n * (count - 1), len(X)))
        for k, node in enumerate(nodes):
            here, noise = slice(n * k, n * k + n), slice(n * count + q * k, n * count + q * k + q)
            H[here, here] = node["H"] + damping * np.eye(n)
            if k < count - 1:
                C[here, here], C[here, noise] = -node["A"], -node["G"]
                C[here, n * k + n : n * k + 2 * n] = np.eye(n)
        A = np.zeros((len(windows) + 1, n, len(X)))  # a row of blocks for each boundary
        A[index, :, :n], A[index + 1, :, n * (count - 1) : n * count] = -np.eye(n), np.eye(n)
        qps.append(LocalQp(H, g, C, -nodes["defect"][:-1].ravel(), A[1:-1].reshape(-1, len(X)), X))
    return qps


def _windows(job: Job) -> list[np.ndarray]:
    windows = job.windows[: job.shared["window_count"][0]]
    return [job.nodes[window["first_node"] :][: window["length"] + 1] for window in windows]


def _write(job: Job, steps: list[np.ndarray], mus: list[np.ndarray], lam: np.ndarray) -> None:
    n = job.states.shape[1]
    boundaries = np.pad(lam.reshape(-1, n), ((1, 1), (0, 0)))
    for index, nodes in enumerate(_windows(job)):
        window, (dx, de) = job.windows[index], np.split(steps[index], [nodes["dx"].size])
        nodes["dx"], nodes["de"][:-1] = dx.reshape(-1, n), de.reshape(nodes["de"][:-1].shape)
        nodes["mu"][:-1] = mus[index].reshape(-1, n)
        window["lam_a"], window["lam_b"] = boundaries[index : index + 2]
        window["step"] = np.abs(dx).max()
        window["penalty"] = np.abs(nodes["mu"] * nodes["defect"])[:-1].sum()
