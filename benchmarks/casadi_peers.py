"""A `Case` for IPOPT, fatrop and do-mpc, written without our solver's help."""

from __future__ import annotations

import contextlib
import hashlib
import os
import tempfile
import warnings
from collections.abc import Callable, Iterator

import casadi as ca
import numpy as np
from solver_cases import Case, Run

from mhe_ros.solver.cache import cache_folder
from mhe_ros.solver.model import wrap
from mhe_ros.solver.native.machine_code import target

IPOPT = {"print_time": False, "ipopt.print_level": 0, "ipopt.sb": "yes", "ipopt.tol": 1e-8}


def _measurement_cost(case: Case, x: ca.SX, y: ca.SX) -> ca.SX:
    error = case.h(x) - y
    for index in case.angles:
        error[index] = wrap(error[index])
    return ca.sumsqr(error / ca.DM(case.sigma))


def _following(case: Case, x: ca.SX, u: ca.SX, e: ca.SX) -> ca.SX:
    if "input_sigma" in case.noise:
        return case.f(x, u + ca.DM(case.noise["input_sigma"]) * e)
    return case.f(x, u) + (ca.DM(case.noise["process_sigma"]) * e if case.noise else 0)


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


def _fatrop(nlp: dict, length: int, states: int, noises: int) -> ca.Function:
    """The C compiler takes minutes, so its work is kept."""
    options = {
        "print_time": False,
        "fatrop": {"print_level": 0, "tol": 1e-8},
        "structure_detection": "manual",
        "N": length,
        "nx": [states] * (length + 1),
        "nu": [noises] * length + [0],
        "ng": [0] * (length + 1),
        "equality": [True] * (states * length),
        "jit": True,
        "jit_cleanup": False,
        "jit_serialize": "embed",
        "compiler": "shell",
        "jit_options": {"flags": ["-O3", "-march=native"], "cleanup": False},
    }
    graph = ca.Function("nlp", [nlp["x"], nlp["p"]], [nlp["f"], nlp["g"]]).serialize()
    key = hashlib.sha256(f"{graph} {options} {target()} {ca.__version__}".encode()).hexdigest()
    kept = cache_folder().absolute() / "peers" / f"{key[:20]}.casadi"
    with _in_scratch_folder():
        if kept.exists():
            return ca.Function.load(str(kept))
        solver = ca.nlpsol("peer", "fatrop", nlp, options)
        kept.parent.mkdir(parents=True, exist_ok=True)
        solver.save(str(kept.with_suffix(".part")))
        kept.with_suffix(".part").replace(kept)
        return solver


def cold_solver(plugin: str, case: Case) -> Callable[[Run], Callable[[], np.ndarray]]:
    """Exact Hessians on an expanded graph, called through a buffer, with no conversions."""
    (length, inputs), n = case.runs[0].inputs.shape, len(case.prior_mean)
    q = sum(len(sigma) for sigma in case.noise.values())
    x, e = ca.SX.sym("x", n, length + 1), ca.SX.sym("e", q, length)
    u, y = ca.SX.sym("u", inputs, length), ca.SX.sym("y", len(case.sigma), length + 1)
    cost = ca.sumsqr((x[:, 0] - ca.DM(case.prior_mean)) / ca.DM(case.prior_sigma)) + ca.sumsqr(e)
    cost += sum(_measurement_cost(case, x[:, k], y[:, k]) for k in range(length + 1))
    defects = [x[:, k + 1] - _following(case, x[:, k], u[:, k], e[:, k]) for k in range(length)]
    by_stage = ca.veccat(ca.vertcat(x[:, :-1], e), x[:, -1])
    nlp = {"x": by_stage, "p": ca.veccat(u, y), "f": cost / 2, "g": ca.veccat(*defects)}
    if plugin == "fatrop":
        solver = _fatrop(nlp, length, n, q)
    else:
        solver = ca.nlpsol("peer", plugin, nlp, IPOPT)

    def with_noises(states: np.ndarray | float, noise: float) -> np.ndarray:
        table = np.full((length + 1, n + q), noise)
        table[:, :n] = states
        return table.ravel()[: by_stage.numel()]

    def bind(run: Run) -> Callable[[], np.ndarray]:
        result = np.zeros((length + 1, n + q))
        given = {
            "x0": with_noises(run.guess, 0.0),
            "p": np.concatenate([run.inputs.ravel(), run.measurements.ravel()]),
            "lbx": with_noises(case.lower, -np.inf),
            "ubx": with_noises(case.upper, np.inf),
            "lbg": np.zeros(n * length),
            "ubg": np.zeros(n * length),
        }
        buffer, evaluate = solver.buffer()
        for name, values in given.items():
            buffer.set_arg(solver.index_in(name), memoryview(values))
        buffer.set_res(solver.index_out("x"), memoryview(result.ravel()))

        def solve(
            _alive: object = (buffer, given), states: np.ndarray = result[:, :n]
        ) -> np.ndarray:
            evaluate()
            return states

        return solve

    return bind


class DoMpc:
    """do-mpc's MHE, warm-started. It has no marginalisation, so it is handed our arrival cost."""

    def __init__(self, case: Case, run: Run, length: int) -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of optional features that are not installed
            import do_mpc

        n, inputs, outputs = len(case.prior_mean), run.inputs.shape[1], len(case.sigma)
        model = do_mpc.model.Model("discrete", "SX")
        x = model.set_variable("_x", "x", (n, 1))
        u = model.set_variable("_tvp", "u", (inputs, 1)) if inputs else ca.SX(0, 1)
        for name, size in (("mean", n), ("information", n * n), ("first", outputs)):
            model.set_variable("_p", name, (size, 1))
        model.set_meas("y", case.h(x))
        model.set_rhs("x", case.f(x, u), process_noise=bool(case.noise))
        model.setup()

        self._mhe = mhe = do_mpc.estimator.MHE(model, [])
        mhe.settings.n_horizon, mhe.settings.t_step = length, 1.0
        mhe.settings.store_full_solution = mhe.settings.store_lagr_multiplier = False
        mhe.settings.nlpsol_opts = {**IPOPT, "ipopt.warm_start_init_point": "yes"}
        first, given = mhe._x["x"], mhe._p_set
        error = first - given["mean"]
        arrival = ca.bilin(given["information"].reshape((n, n)), error, error)
        stage = ca.sumsqr(mhe._v.cat / ca.DM(case.sigma))
        if case.noise:
            stage += ca.sumsqr(mhe._w.cat / ca.DM(case.noise["process_sigma"]))
        mhe.set_objective(stage, arrival + _measurement_cost(case, first, given["first"]))
        mhe.bounds["lower", "_x", "x"], mhe.bounds["upper", "_x", "x"] = case.lower, case.upper
        self._p, self._u, self._y = (
            mhe.get_p_template(),
            mhe.get_tvp_template(),
            mhe.get_y_template(),
        )
        mhe.set_p_fun(lambda _: self._p)
        mhe.set_tvp_fun(lambda _: self._u)
        mhe.set_y_fun(lambda _: self._y)
        mhe.setup()
        mhe.x0 = case.prior_mean
        mhe.set_initial_guess()
        self._run, self._length = run, length

    def load(self, step: int, mean: np.ndarray, information: np.ndarray) -> None:
        first, run = step - self._length, self._run
        self._p["mean"], self._p["information"] = mean, information.ravel()
        self._p["first"] = run.measurements[first]
        if (inputs := run.inputs[first:step].ravel()).size:
            self._u.master[: inputs.size] = inputs
        self._y.master = ca.DM(run.measurements[first + 1 : step + 1].ravel())

    def cycle(self, step: int) -> np.ndarray:
        return self._mhe.make_step(self._run.measurements[step]).ravel()
