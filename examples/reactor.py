"""Bounds: the batch reactor 2A → B of Haseltine and Rawlings (2005), from its total pressure.

python examples/reactor.py

The first guess is poor. Without bounds, the estimate settles on a negative pressure.
"""

import casadi as ca
import numpy as np

from mhe_ros.solver import Model, RollingEstimator

RATE, PERIOD, HORIZON = 0.16, 0.1, 10
SIGMA, PROCESS_SIGMA = 0.1, 0.001
TRUE_START, PRIOR_MEAN, PRIOR_VARIANCE = (3.0, 1.0), (0.1, 4.5), (36.0, 36.0)

x, u = ca.SX.sym("pressures", 2), ca.SX.sym("no_input", 0)
rhs = ca.Function("rhs", [x, u], [RATE * x[0] ** 2 * ca.vertcat(-2, 1)])
h = ca.Function("h", [x], [x[0] + x[1]])
model = Model.from_ode(rhs, h, PERIOD, SIGMA, process_sigma=PROCESS_SIGMA, lower=[0, 0])


def simulate(seed: int, steps: int = 100) -> tuple[np.ndarray, np.ndarray]:
    """The true pressures, by the equation's exact solution, and what the gauge reads."""
    random, pressures = np.random.default_rng(seed), [np.array(TRUE_START)]
    for _ in range(steps):
        a, b = pressures[-1]
        left = a / (2 * RATE * PERIOD * a + 1)
        pressures.append(random.normal((left, b + (a - left) / 2), PROCESS_SIGMA))
    return np.array(pressures), random.normal(np.sum(pressures, axis=1), SIGMA)


def estimate(model: Model, readings: np.ndarray) -> np.ndarray:
    estimator = RollingEstimator(model, PRIOR_MEAN, PRIOR_VARIANCE, HORIZON)
    # An empty input steps a model that has none; None, as at the start, does not step.
    return np.array([estimator.update(y, [] if k else None).state for k, y in enumerate(readings)])


if __name__ == "__main__":
    unbounded = Model.from_ode(rhs, h, PERIOD, SIGMA, process_sigma=PROCESS_SIGMA)
    runs = [simulate(seed) for seed in range(20)]
    for name, variant in (("with bounds", model), ("without", unbounded)):
        tracks = np.array([estimate(variant, readings) for _, readings in runs])
        errors = np.linalg.norm(tracks[:, -1] - [truth[-1] for truth, _ in runs], axis=1)
        print(
            f"{name:<12} final error {errors.min():.3f} to {errors.max():.3f} on 20 seeds; "
            f"lowest pressure {tracks.min():.3f}"
        )
