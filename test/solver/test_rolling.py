import casadi as ca
import numpy as np
import pytest
import tanks

from mhe_ros import MheError
from mhe_ros.models import paper
from mhe_ros.solver import Model, RollingEstimator

SMALL = 1e-4  # Noise this small makes the problem nearly linear.
INPUT_SIGMA, OUTPUT_SIGMA = SMALL * np.array([0.5, 1.0]), SMALL * np.array([1.0, 0.5])
MODEL = Model(paper.dynamics(), paper.measurement(), OUTPUT_SIGMA, input_sigma=INPUT_SIGMA)
pytestmark = pytest.mark.slow


def kalman_step(x, P, u, y):
    cos, sin, T = np.cos(x[2]), np.sin(x[2]), paper.PERIOD
    A = np.array([[1, 0, -T * u[0] * sin], [0, 1, T * u[0] * cos], [0, 0, 1]])
    B = T * np.array([[cos, 0], [sin, 0], [0, 1]])
    x, P = x + B @ u, A @ P @ A.T + B @ np.diag(INPUT_SIGMA**2) @ B.T
    r = np.hypot(x[0], x[1])
    H = np.array([[x[0] / r, x[1] / r, 0], [-x[1] / r**2, x[0] / r**2, 0]])
    K = P @ H.T @ np.linalg.inv(H @ P @ H.T + np.diag(OUTPUT_SIGMA**2))
    return x + K @ (y - (r, np.arctan2(x[1], x[0]))), P - K @ H @ P


@pytest.mark.parametrize("horizon", [1, 5, 50])
def test_any_horizon_agrees_with_a_kalman_filter(horizon):
    random, truth = np.random.default_rng(horizon), np.array([3.0, 0.5, 0.3])
    x, P = random.normal(truth, SMALL), SMALL**2 * np.eye(3)
    estimator, f, h = RollingEstimator(MODEL, x, P, horizon), paper.dynamics(), paper.measurement()
    for step in range(120):
        u = np.array([0.5, 0.4 * np.sin(0.1 * step)])
        truth = f(truth, random.normal(u, INPUT_SIGMA)).full().ravel()
        y = random.normal(h(truth).full().ravel(), OUTPUT_SIGMA)
        x, P = kalman_step(x, P, u, y)
        estimate = estimator.update(y, u)
        np.testing.assert_allclose(estimate.state, x, rtol=0, atol=0.005 * SMALL)
        np.testing.assert_allclose(estimate.covariance, P, atol=0.002 * P.max())


def test_a_linear_model_with_parameters_equals_a_kalman_filter(n=5, p=5, m=6, density=0.6):
    random, size = np.random.default_rng(n), n + p
    A, C = (random.normal(size=(k, size)) * (random.random((k, size)) < density) for k in (n, m))
    A = 0.8 * np.eye(n, size) + 0.2 * A / np.sqrt(size)
    x, u, theta = ca.SX.sym("x", n), ca.SX.sym("u", n), ca.SX.sym("theta", p)
    f = ca.Function("f", [x, u, theta], [ca.sparsify(A) @ ca.vertcat(x, theta) + u])
    h = ca.Function("h", [x, theta], [ca.sparsify(C) @ ca.vertcat(x, theta)])
    mean, P, F = np.zeros(size), np.eye(size), np.vstack([A, np.eye(p, size, n)])
    estimator = RollingEstimator(Model(f, h, 0.5, process_sigma=0.1), mean, P, horizon=7)
    for _ in range(30):
        given, y = random.normal(size=n), random.normal(size=m)
        mean = F @ mean + np.pad(given, (0, p))
        P = F @ P @ F.T + 0.1**2 * np.diag(np.arange(size) < n)
        K = P @ C.T @ np.linalg.inv(C @ P @ C.T + 0.5**2 * np.eye(m))
        mean, P = mean + K @ (y - C @ mean), P - K @ C @ P
        estimate = estimator.update(y, given)
        np.testing.assert_allclose([*estimate.state, *estimate.parameters], mean, atol=1e-8)
        np.testing.assert_allclose(estimate.covariance, P, atol=1e-8)


def test_the_arrival_cost_carries_the_parameters():
    inflows, levels, readings = tanks.simulate(200)
    estimator = RollingEstimator(tanks.model, tanks.PRIOR_MEAN, tanks.PRIOR_VARIANCE, horizon=10)
    for reading, inflow in zip(readings, [None, *inflows], strict=True):
        estimate = estimator.update(reading, inflow)
    errors = np.append(estimate.state - levels[-1], estimate.parameters - tanks.TRUE_PARAMETERS)
    sigmas = np.sqrt(estimate.covariance.diagonal())
    assert (np.abs(errors) < 3.5 * sigmas).all() and (sigmas[6:] < 0.002).all()


def test_bad_input_leaves_no_trace():
    troubled, calm = (RollingEstimator(MODEL, [3, 0.5, 0.3], [0.01] * 3, 3) for _ in range(2))
    for step in range(8):
        with pytest.raises(MheError, match="not finite for the input"):
            troubled.update([3.0, 0.2], [np.nan, 0.0])
        with pytest.raises(MheError, match="y has 1 entries; expected 2"):
            troubled.update([3.0], [0.0, 0.0])
        seen = [3.04, 0.165] if step % 2 else None
        ours = troubled.update(seen or [np.inf, np.nan], [0.0, 0.0])
        np.testing.assert_allclose(ours.state, calm.update(seen, [0.0, 0.0]).state, atol=1e-6)
