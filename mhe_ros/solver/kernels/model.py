"""What the kernels know of their model. `compiler` sets these names before the kernels load."""

from collections.abc import Callable
from typing import Any

NX: int  # states
NU: int  # inputs
NP: int  # parameters θ
NE: int  # noises
NY: int  # numbers in one measurement
NR: int  # numbers in its residual
NETA: int  # NP + NREST
NREST: int  # the entries of η after Δθ: the 1, and any zeros
BOUNDED: bool  # whether bounds are compiled in; their values are data
CURVATURE: bool  # whether second derivatives are compiled in

# The functions of `derivatives`, as operations on blocks.
motion: Any
measurement: Any
motion_curvature: Any
measurement_curvature: Any
linearised_motion: Any  # a node's A, D and G, with their constants known

# Marks a function that runs compiled when Python calls it. Any other is compiled with its caller.
kernel: Callable[[Callable[..., Any]], Any]
