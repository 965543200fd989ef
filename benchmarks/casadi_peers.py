"""The paper's problem for IPOPT, fatrop and do-mpc, written without our solver's help."""

from __future__ import annotations

import contextlib
import os
import tempfile
import warnings
from collections.abc import Callable, Iterator

import casadi as ca
import numpy as np

from mhe_ros.models import paper
from mhe_ros.sim.paper import PRIOR_SIGMA, START, Experiment
from mhe_ros.solver.model import wrap

IPOPT = {"print_time": False, "ipopt.print_level": 0, "ipopt.sb": "yes"}


def _measurement_cost(x: ca.SX, y: ca.SX) -> ca.SX:
    distance, bearing = ca.vertsplit(paper.measurement()(x) - y)
    return ca.sumsqr(ca.vertcat(distance, wrap(bearing)) / ca.DM(paper.MEASUREMENT_SIGMA))


@contextlib.contextmanager
def _in_scratch_folder() -> Iterator[None]:
    """CasADi's JIT writes to the working directory."""
    before = os.getcwd()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        try:
            yield
        finally:
            os.chdir(before)


def cold_solver(plugin: str, length: int) -> Callable[[Experiment], Callable[[], np.ndarray]]:
    """Exact Hessians on an expanded graph, called through a buffer, with no conversions."""
    x, u, y = (
        ca.SX.sym("x", 3, length + 1),
        ca.SX.sym("u", 2, length),
        ca.SX.sym("y", 2, length + 1),
    )
    cost = ca.sumsqr((x[:, 0] - ca.DM(START)) / PRIOR_SIGMA)
    cost += sum(_measurement_cost(x[:, k], y[:, k]) for k in range(length + 1))
    defects = ca.vec(x[:, 1:] - paper.dynamics().map(length)(x[:, :-1], u))
    nlp = {"x": ca.vec(x), "p": ca.veccat(u, y), "f": cost / 2, "g": defects}
    options: dict = {**IPOPT, "ipopt.tol": 1e-8}
    if plugin == "fatrop":
        options = {
            "print_time": False,
            "fatrop": {"print_level": 0, "tol": 1e-8},
            "structure_detection": "manual",
            "N": length,
            "nx": [3] * (length + 1),
            "nu": [0] * (length + 1),
            "ng": [0] * (length + 1),
            "equality": [True] * defects.numel(),
            "jit": True,
            "jit_cleanup": False,
            "compiler": "shell",
            "jit_options": {"flags": ["-O3", "-march=native"], "cleanup": False},
        }
    with _in_scratch_folder():
        solver = ca.nlpsol("peer", plugin, nlp, options)

    def bind(setup: Experiment) -> Callable[[], np.ndarray]:
        free, result = np.full(setup.guess.size, np.inf), np.zeros_like(setup.guess)
        given = {
            "x0": setup.guess.ravel(),
            "p": np.concatenate([setup.inputs.ravel(), setup.measurements.ravel()]),
            "lbx": -free,
            "ubx": free,
            "lbg": np.zeros(3 * length),
            "ubg": np.zeros(3 * length),
        }
        buffer, evaluate = solver.buffer()
        for name, values in given.items():
            buffer.set_arg(solver.index_in(name), memoryview(values))
        buffer.set_res(solver.index_out("x"), memoryview(result.ravel()))

        def solve(_alive: object = (buffer, given)) -> np.ndarray:
            evaluate()
            return result

        return solve

    return bind


class DoMpc:
    """do-mpc's MHE, warm-started. It has no marginalisation, so it is handed our arrival cost."""

    def __init__(self, drive: Experiment, length: int) -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of optional features that are not installed
            import do_mpc

        model = do_mpc.model.Model("discrete", "SX")
        x, u = model.set_variable("_x", "x", (3, 1)), model.set_variable("_tvp", "u", (2, 1))
        for name, shape in (("mean", (3, 1)), ("information", (9, 1)), ("first", (2, 1))):
            model.set_variable("_p", name, shape)
        model.set_meas("y", paper.measurement()(x))
        model.set_rhs("x", paper.dynamics()(x, u))
        model.setup()

        self._mhe = mhe = do_mpc.estimator.MHE(model, [])
        mhe.settings.n_horizon, mhe.settings.t_step = length, paper.PERIOD
        mhe.settings.store_full_solution = mhe.settings.store_lagr_multiplier = False
        mhe.settings.nlpsol_opts = {
            **IPOPT,
            "ipopt.tol": 1e-8,
            "ipopt.warm_start_init_point": "yes",
        }
        first, given = mhe._x["x"], mhe._p_set
        error = first - given["mean"]
        arrival = ca.bilin(given["information"].reshape((3, 3)), error, error)
        stage = ca.sumsqr(mhe._v.cat / ca.DM(paper.MEASUREMENT_SIGMA))
        mhe.set_objective(stage, arrival + _measurement_cost(first, given["first"]))
        self._p, self._u, self._y = (
            mhe.get_p_template(),
            mhe.get_tvp_template(),
            mhe.get_y_template(),
        )
        mhe.set_p_fun(lambda _: self._p)
        mhe.set_tvp_fun(lambda _: self._u)
        mhe.set_y_fun(lambda _: self._y)
        mhe.setup()
        mhe.x0 = np.array(START)
        mhe.set_initial_guess()
        self._drive, self._length = drive, length

    def load(self, step: int, mean: np.ndarray, information: np.ndarray) -> None:
        first, drive = step - self._length, self._drive
        self._p["mean"], self._p["information"] = mean, information.ravel()
        self._p["first"] = drive.measurements[first]
        self._u.master[: 2 * self._length] = drive.inputs[first:step].ravel()
        self._y.master = ca.DM(drive.measurements[first + 1 : step + 1].ravel())

    def cycle(self, step: int) -> np.ndarray:
        return self._mhe.make_step(self._drive.measurements[step]).ravel()
