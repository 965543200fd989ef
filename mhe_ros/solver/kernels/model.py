"""What the kernels know of their model. `compiler` sets these names before the kernels load."""

from collections.abc import Callable
from typing import Any

NX: int  # states
NU: int  # inputs
NP: int  # parameters θ
NE: int  # noises
NY: int  # numbers in one measurement
NR: int  # numbers in its residual
NXP: int  # NX + NP
NETA: int  # NP + 1
NALL: int  # NX + NP + 1
CURVATURE: bool  # whether second derivatives are compiled in

# The functions of `derivatives`, as operations on blocks.
motion: Any
measurement: Any
motion_curvature: Any
measurement_curvature: Any

# Marks a function that runs compiled when Python calls it. Any other is compiled with its caller.
kernel: Callable[[Callable[..., Any]], Any]
