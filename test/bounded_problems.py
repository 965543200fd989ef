"""Random problems with active bounds. Their matrices are constants: all share one compilation."""

import casadi as ca
import numpy as np

from mhe_ros.solver import Problem, ResidualModel

x, u, p, e, y = (ca.SX.sym(name, size) for name, size in zip("xupey", (3, 1, 1, 2, 2), strict=True))
A, G, C, unit = (
    ca.SX.sym("A", 3, 3),
    ca.SX.sym("G", 3, 2),
    ca.SX.sym("C", 2, 3),
    ca.SX.sym("unit", 3),
)
c, z = ca.veccat(A, G, C, unit), x / unit
following = A @ z + 0.03 * ca.sin(z[[1, 2, 0]]) + ca.vertcat(u, 0.1 * p, 0) + G @ e
DYNAMICS = ca.Function("f", [x, u, p, e, c], [unit * following])
RESIDUAL = ca.Function("r", [x, p, y, c], [10 * (C @ z + 0.05 * ca.sin(z[:2]) - y)])


def random_problem(seed, length=None):
    """The truth keeps within the bounds, and the measurements are of a larger one that does not.

    Every third has exact dynamics. The states' units differ by up to a factor of a hundred.
    """
    random = np.random.default_rng(seed)
    length = length or int(random.integers(2, 40))
    turn = random.normal(0, 0.2, (3, 3))
    matrix = np.linalg.inv(np.eye(3) + turn - turn.T + 0.05 * np.eye(3))
    noise = random.normal(size=(3, 2)) * 10 ** random.uniform(-3, -0.7) * (seed % 3 > 0)
    sensor, units = random.normal(size=(2, 3)), 10 ** random.uniform(-1, 1, 3)
    constants = np.concatenate([part.ravel("F") for part in (matrix, noise, sensor, units)])
    inputs, theta = random.normal(0, 0.2, length), random.normal()
    truth = [random.normal(size=3) * units]
    for value in inputs:
        truth.append(
            DYNAMICS(truth[-1], value, theta, random.normal(size=2), constants).full()[:, 0]
        )
    truth = np.array(truth)
    lower = np.append(truth.min(axis=0) - 0.01 * units, theta - 0.05)
    upper = np.append(truth.max(axis=0) + 0.01 * units, theta + 0.05)
    lower[random.integers(4)], upper[random.integers(4)] = -np.inf, np.inf
    model = ResidualModel(DYNAMICS, RESIDUAL, constants, lower=lower, upper=upper)
    seen = random.normal(2.0 * truth / units @ sensor.T, 0.1)
    mean = np.append(random.normal(truth[0], units), 0.0)
    return model, Problem(model, inputs, seen, mean, np.append(units**2, 1.0))


def active_bounds(model, solution):
    both = np.hstack([solution.states, np.tile(solution.parameters, (len(solution.states), 1))])
    assert (model.lower <= both).all() and (both <= model.upper).all()
    return int((np.minimum(both - model.lower, model.upper - both) < 1e-7).sum())
