import casadi as ca
import numpy as np
import pytest

from mhe_ros import MheError
from mhe_ros.models import paper
from mhe_ros.solver import Model, Options, Problem, Solver

F, H = paper.dynamics(), paper.measurement()


def test_an_ode_is_integrated_to_fourth_order():
    x, u, p = (ca.SX.sym(name) for name in "xup")
    rhs, h = ca.Function("rhs", [x, u, p], [u - p * x]), ca.Function("h", [x], [x])
    exact = 1 / 2 + (3 - 1 / 2) * np.exp(-2 * 0.1)
    models = [Model.from_ode(rhs, h, 0.1, 1.0, substeps=count) for count in (1, 2)]
    coarse, fine = (abs(float(m.dynamics(3, 1, 2, [], m.constants)) - exact) for m in models)
    assert coarse < 1e-5 and coarse / fine == pytest.approx(16, rel=0.1)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Model(lambda x, u: x, H, 1), "f must be a casadi.Function"),
        (lambda: Model(F, H, [1, 2, 3]), "measurement_sigma must be one number or 2"),
        (lambda: Model(F, H, 0), "must be positive"),
        (lambda: Model(F, H, 1, input_sigma=-1), "input_sigma"),
        (lambda: Model(F, H, 1, angles=[2]), "h has 2 entries"),
        (lambda: Model(F, H, 1, lower=[0, 0]), "lower has 2 entries; expected 3"),
        (lambda: Model(F, H, 1, upper=[0, np.nan, 0]), "inf stands for no bound"),
        (lambda: Model(F, H, 1, lower=[0, 2, 0], upper=1), "no value for state 1: lower 2"),
        (lambda: Model(F, H, 1, lower=np.inf), "no value for state 0"),
        (lambda: Solver(Model(F, H, 1, lower=0), Options(qp="casadi")), "no models with bounds"),
        (lambda: Model.from_ode(H, H, 0.1, 1), "rhs must be a casadi.Function"),
        (lambda: Model.from_ode(F, H, 0, 1), "step is 0"),
        (lambda: Model.from_ode(F, H, 0.1, 1, substeps=0), "substeps is 0"),
        (lambda: Options("newton"), "allowed: dsqp, gn_aladin, sa_aladin, ipopt"),
        (lambda: Options(sub_windows=-1), "must not be negative"),
        (lambda: Options(sub_windows=2.5), "whole number"),
    ],
)
def test_a_bad_model_or_option_is_named(build, message):
    with pytest.raises(MheError, match=message):
        build()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"inputs": np.ones((4, 3))}, "expected rows of 2"),
        ({"inputs": np.full((4, 2), np.nan)}, "inputs must be finite"),
        ({"measurements": np.ones((4, 2))}, "got 4 measurements; expected 5"),
        ({"stages": [0, 2, 1, 3, 4]}, "rise from 0 to 4"),
        ({"prior_mean": [0, 0]}, "must have 3 entries"),
        ({"prior_covariance": [1, 1, -1]}, "positive definite"),
        ({"guess": np.ones((4, 3))}, r"expected \(5, 3\)"),
    ],
)
def test_a_bad_problem_is_named(change, message):
    given = {"inputs": np.ones((4, 2)), "measurements": np.ones((5, 2)), "guess": None}
    given |= {"prior_mean": np.ones(3), "prior_covariance": np.ones(3), **change}
    model, guess = paper.paper_model(), given.pop("guess")
    with pytest.raises(MheError, match=message):
        Solver(model).solve(Problem(model, **given), guess)
