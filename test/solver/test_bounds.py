from functools import cache

import casadi as ca
import numpy as np
import pytest
import reactor
from bounded_problems import DYNAMICS, RESIDUAL, active_bounds, random_problem

from mhe_ros import MheError
from mhe_ros.solver import Model, Options, Problem, ResidualModel, RollingEstimator, Solver, Status
from mhe_ros.solver.horizon import Horizon

ALGORITHMS = ("dsqp", "gn_aladin", "sa_aladin")
pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("bounds")]


@cache
def reference(seed):
    model, problem = random_problem(seed)
    return model, problem, Solver(model, Options("ipopt", tolerance=1e-11)).solve(problem)


def rebounded(model, lower, upper):
    return ResidualModel(DYNAMICS, RESIDUAL, model.constants, lower=lower, upper=upper)


def reactor_with(**bounds):
    arguments = reactor.rhs, reactor.h, reactor.PERIOD, reactor.SIGMA
    return Model.from_ode(*arguments, process_sigma=reactor.PROCESS_SIGMA, **bounds)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_algorithm_reaches_ipopt_with_active_bounds(algorithm):
    for seed in range(18):
        model, problem, expected = reference(seed)
        assert expected.status == Status.CONVERGED and active_bounds(model, expected) > 0
        for windows in (1, 2, 5, problem.length):
            ours = Solver(model, Options(algorithm, windows)).solve(problem)
            assert ours.status == Status.CONVERGED and active_bounds(model, ours) > 0
            np.testing.assert_allclose(ours.states, expected.states, rtol=0, atol=1e-6)
            np.testing.assert_allclose(ours.parameters, expected.parameters, rtol=0, atol=1e-6)
            np.testing.assert_allclose(ours.covariance, expected.covariance, rtol=1e-4, atol=1e-9)


def test_the_reactor_ends_at_the_truth_with_no_negative_pressure():
    for seed in range(20):
        truth, readings = reactor.simulate(seed)
        track = reactor.estimate(reactor.model, readings)
        assert track.min() >= 0 and np.linalg.norm(track[-1] - truth[-1]) < 0.08


def test_bounds_that_are_not_in_the_way_change_nothing():
    truth, readings = reactor.simulate(0, 30)
    problem = Problem(reactor.model, np.empty((30, 0)), readings, truth[0], [0.01, 0.01])
    ours, free = (Solver(model).solve(problem) for model in (reactor.model, reactor_with()))
    assert ours.iterations == free.iterations
    np.testing.assert_allclose(ours.states, free.states, rtol=0, atol=1e-12)


def test_an_active_bound_reaches_neither_covariance_nor_arrival_cost():
    # With a = 0 held, the reactor is linear: b is measured and a + b is all that is known.
    held = Horizon(reactor_with(lower=[0, 0], upper=[0, np.inf]), Options(), capacity=1)
    held.restart([-1.0, 2.0], [1.0, 1.0])
    held.add_measurements(np.array([[1.5]]))
    held.add_stage([])
    assert held.solve()[0] == Status.CONVERGED and not held.states()[:, 0].any()

    gain = np.ones(2) / (2 + reactor.SIGMA**2)  # of a Kalman filter that knows no bounds
    covariance = np.eye(2) - np.outer(gain, [1, 1]) + reactor.PROCESS_SIGMA**2 * np.eye(2)
    np.testing.assert_allclose(held.covariance, covariance, atol=1e-8)
    assert held.roll()
    np.testing.assert_allclose(held.arrival[0], [-1, 2] + 0.5 * gain, atol=1e-8)
    np.testing.assert_allclose(np.linalg.inv(held.arrival[1]), covariance, atol=1e-8)


def test_a_model_is_not_evaluated_outside_its_bounds():
    x, u = ca.SX.sym("x"), ca.SX.sym("u")
    f, h = ca.Function("f", [x, u], [x + u]), ca.Function("h", [x], [ca.log(x)])
    model = Model(f, h, 0.1, input_sigma=0.1, lower=0.01)
    problem = Problem(model, [-1.0, -1.0], [0.0, -9.0, -9.0], [1.0], [1.0])
    solution = Solver(model).solve(problem)  # The guess is 1, 0, −1.
    assert solution.status == Status.CONVERGED
    np.testing.assert_allclose(solution.states[1:, 0], 0.01, atol=1e-9)


@pytest.mark.parametrize("algorithm", [*ALGORITHMS, "ipopt"])
def test_bounds_that_contradict_the_dynamics_give_a_status_and_the_guess(algorithm):
    for seed in (0, 3, 6, 9):  # with exact dynamics
        model, problem = random_problem(seed, length=12)
        guess = np.ones((13, 3))
        tight = rebounded(model, [1.0, 1.0, 1.0, -1.0], [1.01, 1.01, 1.01, 1.0])
        solution = Solver(tight, Options(algorithm)).solve(problem, guess)
        assert solution.status == Status.INFEASIBLE and solution.cost == np.inf
        np.testing.assert_array_equal(solution.states, guess)


def test_an_input_that_leaves_the_bounds_is_refused():
    model = rebounded(random_problem(0)[0], -20.0, 20.0)
    estimator = RollingEstimator(model, np.zeros(4), np.ones(4), horizon=5)
    with pytest.raises(MheError, match="leaves its bounds for the input"):
        estimator.update([0.0, 0.0], 1e4)
    assert estimator.update([0.0, 0.0], 0.1).status == Status.CONVERGED


def test_threads_and_local_nlps_by_ipopt_give_the_same_result():
    model, problem, expected = reference(1)
    for options in (Options(threads=3), Options("gn_aladin", 3, local_solver="ipopt")):
        ours = Solver(model, options).solve(problem)
        np.testing.assert_allclose(ours.states, expected.states, rtol=0, atol=1e-6)
