"""Small matrices and CasADi functions for compiled code, so that kernels read as mathematics.

Only `frontend` and `numba_types` import Numba, and they are imported only to compile.
"""
