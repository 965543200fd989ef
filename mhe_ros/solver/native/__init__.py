"""Teaches Numba small matrices and CasADi functions, so that kernels read as mathematics."""
