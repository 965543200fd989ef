import platform
from functools import cache

import numpy as np
import pytest
import tanks
from casadi_peers import cold_solver
from scaling import MODEL, circling, subnormals
from solver_cases import papers

from mhe_ros.models.paper import paper_model
from mhe_ros.sim.paper import experiment
from mhe_ros.solver import Options, Problem, Solver, Status

ALGORITHMS = ("dsqp", "gn_aladin", "sa_aladin")
pytestmark = pytest.mark.slow


@cache
def ipopt(model):
    return Solver(model, Options("ipopt", tolerance=1e-11))


@cache
def reference(seed, noisy=False):
    setup = experiment(seed, noisy=noisy)
    return setup, ipopt(paper_model(noisy)).solve(setup.problem, setup.guess)


def distance(options, seed=0, noisy=False):
    setup, expected = reference(seed, noisy)
    solution = Solver(paper_model(noisy), options).solve(setup.problem, setup.guess)
    return np.abs(solution.states - expected.states).max(), solution


def test_the_reference_equals_the_problem_written_out_for_ipopt():
    case = papers(seeds=1)
    written_out = cold_solver("ipopt", case)(case.runs[0])()
    np.testing.assert_allclose(written_out, reference(0)[1].states, atol=1e-8)


@pytest.mark.parametrize("windows", [3, 4, 5, 6])
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_algorithm_reaches_ipopt_within_15_iterations(algorithm, windows):
    for seed in range(10):
        assert distance(Options(algorithm, windows, max_iterations=15), seed)[0] < 1e-8


@pytest.mark.parametrize("noisy", [False, True])
def test_the_solution_does_not_depend_on_the_splitting(noisy):
    for windows in range(1, 26):
        error, solution = distance(Options(sub_windows=windows), windows % 5, noisy)
        expected = reference(windows % 5, noisy)[1]
        assert solution.status == Status.CONVERGED and error < 1e-8
        assert solution.cost == pytest.approx(expected.cost, abs=1e-5)
        np.testing.assert_allclose(solution.covariance, expected.covariance, atol=1e-9)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_model_with_parameters_reaches_ipopt(algorithm):
    inflows, _, readings = tanks.simulate(30)
    problem = Problem(tanks.model, inflows, readings, tanks.PRIOR_MEAN, tanks.PRIOR_VARIANCE)
    ours = Solver(tanks.model, Options(algorithm)).solve(problem)
    theirs = ipopt(tanks.model).solve(problem)
    assert ours.status == theirs.status == Status.CONVERGED
    np.testing.assert_allclose(ours.states, theirs.states, atol=1e-8)
    np.testing.assert_allclose(ours.parameters, theirs.parameters, atol=1e-8)


@pytest.mark.parametrize("algorithm", ALGORITHMS[1:])
def test_local_nlps_by_ipopt_give_the_same_iterates(algorithm):
    compiled, by_ipopt = (
        distance(Options(algorithm, 4, max_iterations=3, local_solver=name))[1]
        for name in ("compiled", "ipopt")
    )
    np.testing.assert_allclose(compiled.states, by_ipopt.states, atol=1e-6)
    assert distance(Options(algorithm, 4, local_solver="ipopt"))[0] < 1e-8


def test_as_printed_algorithm_1_is_singular_and_says_so():
    _, solution = distance(Options.as_printed("gn_aladin", sub_windows=4))
    assert solution.status == Status.SINGULAR
    np.testing.assert_array_equal(solution.states, reference(0)[0].guess)


def test_as_printed_algorithm_3_stalls():
    error, solution = distance(Options.as_printed("dsqp", sub_windows=4))
    assert solution.status == Status.MAX_ITERATIONS and 1e-5 < error < 0.1


def test_an_exact_hessian_that_points_uphill_gives_way_to_gauss_newton():
    for seed in range(10):
        error, solution = distance(Options(hessian="exact"), seed)
        assert solution.status == Status.CONVERGED and error < 1e-8


def test_the_pure_predictor_keeps_its_own_error():
    pure = {"predictor": "pure", "predictor_tolerance": np.inf, "safeguard": False}
    assert distance(Options("sa_aladin", 4, **pure))[0] > 1e-4


def test_the_safeguard_brings_wild_guesses_home():
    # From stage 8 on: right beside the station, where any bearing fits, there are other minima.
    setup, model, random = experiment(0, noisy=True), paper_model(True), np.random.default_rng(0)
    truth = setup.truth[8:]
    problem = Problem(model, setup.inputs[8:], setup.measurements[8:], truth[0], [0.01] * 3)
    expected = ipopt(model).solve(problem, truth)
    for _ in range(20):
        solution = Solver(model).solve(problem, random.normal(truth, (0.2, 0.2, 1.0)))
        np.testing.assert_allclose(solution.states, expected.states, atol=1e-7)


@pytest.mark.parametrize("algorithm", [*ALGORITHMS, "ipopt"])
def test_a_model_that_is_not_finite_gives_a_status_and_the_guess(algorithm):
    inflows, truth, readings = tanks.simulate(30)
    problem = Problem(tanks.model, inflows, readings, tanks.PRIOR_MEAN, tanks.PRIOR_VARIANCE)
    solution = Solver(tanks.model, Options(algorithm)).solve(problem, -truth)
    assert not solution.status.usable and solution.cost == np.inf
    np.testing.assert_array_equal(solution.states, -truth)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="subnormals are slow on x86 only")
def test_a_long_sweep_leaves_no_subnormal_number():
    solver = Solver(MODEL, Options(sub_windows=1))
    assert solver.solve(*circling(60_000)).status == Status.CONVERGED
    assert subnormals(solver) == 0


def test_a_gross_error_gets_no_weight():
    setup, _ = reference(0)
    solver, results = Solver(paper_model(), Options(outlier_threshold=4)), []
    for value in (50.0, np.nan):
        measured = setup.measurements.copy()
        measured[10] = value
        problem = Problem(paper_model(), setup.inputs, measured, setup.truth[0], [0.01] * 3)
        results.append(solver.solve(problem, setup.truth))
    assert results[0].weights[10] == 0
    np.testing.assert_allclose(results[0].states, results[1].states, atol=1e-8)
