import casadi as ca
import numpy as np
import pytest

from mhe_ros import MheError
from mhe_ros.models import paper
from mhe_ros.solver import Model, Options, Problem, Solver
from mhe_ros.solver.native.expressions import as_operation
from mhe_ros.solver.native.tables import load, store

F, H = paper.dynamics(), paper.measurement()


def compiled_values(expressions, points):
    from numba import njit

    x = ca.SX.sym("x", 2)
    function = ca.Function("f", [x], [ca.vertcat(*expressions(x[0], x[1]))])
    operation = as_operation(lambda: function)

    @njit
    def evaluate(points, values):
        for row in range(len(points)):
            store(values, row, operation((load(points, row, 2),))[0])

    values = np.empty((len(points), function.numel_out(0)))
    evaluate(points, values)
    return values, function.map(len(points))(points.T).full().T


def test_compiled_operations_equal_casadis():
    unary = "tan asin acos atan sinh cosh tanh asinh atanh erf exp log sqrt log1p expm1 fabs floor"
    binary = "fmod fmin fmax hypot copysign remainder power logic_and logic_or"

    def expressions(a, b):
        named = [getattr(ca, name)(a) for name in f"{unary} ceil sign logic_not".split()]
        named += [getattr(ca, name)(a, b) for name in binary.split()]
        tests = [a < b, a <= b, a == b, a != b, ca.if_else(a > 0, a, b)]
        return [*named, *tests, ca.acosh(a + 2), a**2, a**2.5, 2 * a, 1 / a, a / b, -a, a - b]

    points = np.random.default_rng(0).uniform(-1, 1, (200, 2))
    np.testing.assert_allclose(*compiled_values(expressions, points), rtol=1e-14)


def test_inline_trigonometry_equals_the_c_librarys():
    random = np.random.default_rng(0)
    special = [0.0, -0.0, 1.0, -1.0, np.pi, np.pi / 2, -np.pi / 4, 1e-300, 1e6, 1e15, np.nan]
    spread = random.normal(size=(20_000, 2)) * 10.0 ** random.uniform(-3, 7, (20_000, 1))
    points = np.vstack([spread, [(a, b) for a in special for b in special]])
    ours, theirs = compiled_values(lambda a, b: [ca.sin(a), ca.cos(a), ca.atan2(a, b)], points)
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-15)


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
