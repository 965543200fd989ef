import numpy as np
import pytest

from mhe_ros import MheError
from mhe_ros.models import paper
from mhe_ros.solver import Model, Options, Problem, Solver

F, H = paper.dynamics(), paper.measurement()


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Model(lambda x, u: x, H, 1), "f must be a casadi.Function"),
        (lambda: Model(F, H, [1, 2, 3]), "measurement_sigma must be one number or 2"),
        (lambda: Model(F, H, 0), "must be positive"),
        (lambda: Model(F, H, 1, input_sigma=-1), "input_sigma"),
        (lambda: Model(F, H, 1, angles=[2]), "h has 2 entries"),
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
