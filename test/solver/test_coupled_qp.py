"""One iteration of the closed form against a dense solve of the same QP."""

import casadi as ca
import numpy as np
import pytest
import tanks

from mhe_ros.models.paper import paper_model
from mhe_ros.sim.paper import experiment
from mhe_ros.solver import Options, Problem, Solver


def dense_qp(model, problem, guess):
    """The unsplit Gauss-Newton QP in (x, e, θ): its starting point, H, g, C and D."""
    sizes, length = model.sizes, problem.length
    x, e = ca.SX.sym("x", sizes.states, length + 1), ca.SX.sym("e", sizes.noises, length)
    theta, c = ca.SX.sym("theta", sizes.parameters), model.constants
    root = np.linalg.cholesky(problem.prior_information).T
    residuals = [root @ (ca.vertcat(x[:, 0], theta) - problem.prior_mean), ca.vec(e)]
    residuals += [model.residual(x[:, k], theta, y, c) for k, y in enumerate(problem.measurements)]
    defects = [
        x[:, k + 1] - model.dynamics(x[:, k], u, theta, e[:, k], c)
        for k, u in enumerate(problem.inputs)
    ]
    z, r, d = ca.veccat(x, e, theta), ca.vertcat(*residuals), ca.vertcat(*defects)
    start = np.concatenate([guess.ravel(), np.zeros(e.numel()), problem.prior_mean[sizes.states :]])
    values = ca.Function("qp", [z], [r, ca.jacobian(r, z), d, ca.jacobian(d, z)])(start)
    r, J, D, C = (value.full() for value in values)
    return start, J.T @ J, (J.T @ r).ravel(), C, D.ravel()


def kkt_matrix(H, C):
    return np.block([[H, C.T], [C, np.zeros((len(C), len(C)))]])


def case(kind, seed):
    random = np.random.default_rng(seed)
    length = int(random.integers(1, 26))
    if kind == "tanks":
        inflows, truth, readings = tanks.simulate(length)
        model = tanks.model
        problem = Problem(model, inflows, readings, tanks.PRIOR_MEAN, tanks.PRIOR_VARIANCE)
    else:
        setup = experiment(seed, noisy=kind == "noisy")
        model, truth = paper_model(kind == "noisy"), setup.truth[: length + 1]
        given = setup.inputs[:length], setup.measurements[: length + 1]
        problem = Problem(model, *given, truth[0], [0.01] * 3)
    return model, problem, random.normal(truth, 0.02), int(random.integers(1, length + 1))


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(
    "kind", ["noisy", *(pytest.param(k, marks=pytest.mark.slow) for k in ("exact", "tanks"))]
)
def test_the_closed_form_equals_a_dense_kkt_solve(kind, seed):
    model, problem, guess, windows = case(kind, seed)
    start, H, g, C, D = dense_qp(model, problem, guess)
    expected = start + np.linalg.solve(kkt_matrix(H, C), -np.concatenate([g, D]))[: len(start)]

    options = Options(sub_windows=windows, max_iterations=1, safeguard=False)
    ours = Solver(model, options).solve(problem, guess)

    found = np.concatenate([ours.states.ravel(), ours.noises.ravel(), ours.parameters])
    np.testing.assert_allclose(found, expected, atol=1e-9)


@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("qp", ["printed", "casadi"])
@pytest.mark.slow
def test_it_equals_the_papers_formulas_and_a_qp_solver(qp, noisy):
    setup, settings = experiment(1, noisy=noisy), {"max_iterations": 3, "damping": 1.0}
    ours, theirs = (
        Solver(paper_model(noisy), Options(qp=name, **settings)).solve(setup.problem, setup.guess)
        for name in ("compiled", qp)
    )
    np.testing.assert_allclose(ours.states, theirs.states, atol=1e-8)


@pytest.mark.parametrize("damping", [0.0, 1.0])
@pytest.mark.slow
def test_covariances_are_blocks_of_the_inverse_kkt_matrix_whatever_the_damping(damping):
    inflows, truth, readings = tanks.simulate(12)
    problem = Problem(tanks.model, inflows, readings, tanks.PRIOR_MEAN, tanks.PRIOR_VARIANCE)
    solver = Solver(tanks.model, Options(damping=damping, max_iterations=200))
    solution = solver.solve(problem, truth)

    at_solution = [*truth[0], *solution.parameters]
    same = Problem(tanks.model, inflows, readings, at_solution, tanks.PRIOR_VARIANCE)
    start, H, _, C, _ = dense_qp(tanks.model, same, solution.states)
    inverse = np.linalg.inv(kkt_matrix(H, C))
    for stage, covariance in enumerate(solver.covariances(problem, solution)):
        own = [*range(6 * stage, 6 * stage + 6), len(start) - 2, len(start) - 1]
        np.testing.assert_allclose(covariance, inverse[np.ix_(own, own)], atol=1e-11)
    np.testing.assert_allclose(solution.covariance, covariance, atol=1e-11)
