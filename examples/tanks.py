"""Any model: six tanks in a row, three level gauges, and an unknown leak and valve size.

python examples/tanks.py
"""

import casadi as ca
import numpy as np

from mhe_ros.solver import Model, RollingEstimator

x, u, p = ca.SX.sym("levels", 6), ca.SX.sym("inflow"), ca.SX.sym("valve_and_leak", 2)
outflow = p[0] * ca.sqrt(x)  # Torricelli's law
f = ca.Function("f", [x, u, p], [x + 0.5 * (ca.vertcat(u, outflow[:-1]) - outflow - p[1] * x)])
h = ca.Function("h", [x], [x[1::2]])
model = Model(f, h, measurement_sigma=0.02, input_sigma=0.01, process_sigma=0.002)

TRUE_PARAMETERS = (0.4, 0.02)
PRIOR_MEAN, PRIOR_VARIANCE = [1.0] * 6 + [0.3, 0.0], [0.3**2] * 6 + [0.1**2, 0.05**2]


def simulate(steps: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Inputs, the true levels, and what the gauges read."""
    random, levels = np.random.default_rng(0), [np.linspace(1.3, 0.8, 6)]
    inflows = 0.5 + 0.25 * np.sin(0.2 * np.arange(steps))
    for inflow in random.normal(inflows, 0.01):
        levels.append(random.normal(f(levels[-1], inflow, TRUE_PARAMETERS).full().ravel(), 0.002))
    return inflows, np.array(levels), random.normal(np.array(levels)[:, 1::2], 0.02)


if __name__ == "__main__":
    inflows, levels, readings = simulate(200)
    estimator = RollingEstimator(model, PRIOR_MEAN, PRIOR_VARIANCE, horizon=20)
    for reading, inflow in zip(readings, [None, *inflows], strict=True):
        estimate = estimator.update(reading, inflow)
    sigmas = np.sqrt(estimate.covariance.diagonal())
    print("levels        ", estimate.state.round(3), "\ntruth         ", levels[-1].round(3))
    print("valve and leak", estimate.parameters.round(4), "±", sigmas[6:].round(4))
    print("truth         ", np.array(TRUE_PARAMETERS))
