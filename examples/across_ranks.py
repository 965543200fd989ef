"""One long horizon across MPI ranks. Each rank makes, and holds, only its own stretch.

mpiexec -n 2 python examples/across_ranks.py
"""

import casadi as ca
import numpy as np
from mpi4py import MPI

from mhe_ros.solver import Model, Problem
from mhe_ros.solver.mpi import MpiSolver

STEPS_PER_RANK, PERIOD, SIGMA = 100_000, 0.01, 0.1
rank = MPI.COMM_WORLD.rank

x, u = ca.SX.sym("position_and_speed", 2), ca.SX.sym("acceleration")
f = ca.Function("f", [x, u], [x + PERIOD * ca.vertcat(x[1], u)])
model = Model(f, ca.Function("h", [x], [x[0]]), measurement_sigma=SIGMA, input_sigma=0.1)

t = PERIOD * (rank * STEPS_PER_RANK + np.arange(STEPS_PER_RANK + 1))
truth = np.sin(t)
measured = np.random.default_rng(rank).normal(truth, SIGMA)
problem = Problem(model, -np.sin(t[:-1]), measured, prior_mean=[0, 1], prior_covariance=[1, 1])

solution = MpiSolver(model).solve(problem, guess=np.column_stack([measured, 0 * t]))
error = np.sqrt(np.mean((solution.states[:, 0] - truth) ** 2))
print(f"rank {rank}: {solution.status.name}, RMSE {error:.4f} from readings good to {SIGMA}")
