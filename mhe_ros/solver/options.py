"""The choice of algorithm, and its settings."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

from ..errors import MheError

ALGORITHMS = ("dsqp", "gn_aladin", "sa_aladin", "ipopt")
_CHOICES = {
    "algorithm": ALGORITHMS,
    "hessian": ("gauss_newton", "exact"),
    "predictor": ("corrected", "pure"),
    "local_solver": ("compiled", "ipopt"),
    "qp": ("compiled", "printed", "casadi"),
}


@dataclass(frozen=True)
class Options:
    """The defaults are the forms that converge; `as_printed` gives the paper's."""

    algorithm: str = "dsqp"
    sub_windows: int = 0  # N, at most L; 0 takes √L
    tolerance: float = 1e-9  # on the estimated error of any state or parameter
    max_iterations: int = 50
    hessian: str = "gauss_newton"
    damping: float = 0.0  # δ, added to H_i in the coupled QP
    safeguard: bool = True
    rho: float | None = None  # of the local NLPs; by default the paper's
    predictor: str = "corrected"
    predictor_tolerance: float = 1e-2  # a local NLP further than this from solved is solved
    local_solver: str = "compiled"
    qp: str = "compiled"
    outlier_threshold: float = math.inf  # in sigmas; the loss levels off beyond it
    threads: int = 0  # 0 takes as many as pay

    def __post_init__(self) -> None:
        for name, allowed in _CHOICES.items():
            if getattr(self, name) not in allowed:
                raise MheError(f"{name} is {getattr(self, name)!r}; allowed: {', '.join(allowed)}")
        for name in ("sub_windows", "max_iterations", "threads"):
            if not isinstance(getattr(self, name), Integral):
                raise MheError(f"{name} is {getattr(self, name)!r}; it must be a whole number")
        for name in ("sub_windows", "tolerance", "damping", "predictor_tolerance", "threads"):
            if not getattr(self, name) >= 0:
                raise MheError(f"{name} is {getattr(self, name)}; it must not be negative")
        for name in ("max_iterations", "outlier_threshold", "local_rho"):
            if not getattr(self, name) > 0:
                raise MheError(f"{name} is {getattr(self, name)}; it must be positive")

    @classmethod
    def as_printed(cls, algorithm: str, **changes: Any) -> Options:
        """An algorithm exactly as its box in the paper has it."""
        printed = cls(algorithm, safeguard=False, qp="printed")
        if algorithm != "gn_aladin":
            printed = replace(printed, hessian="exact", damping=1e3, qp="compiled")
        return replace(printed, **{"predictor": "pure", "predictor_tolerance": math.inf, **changes})

    @property
    def local_rho(self) -> float:
        return self.rho if self.rho is not None else 25.0 if self.algorithm == "gn_aladin" else 1e3

    def window_count(self, length: int) -> int:
        return max(1, min(length, self.sub_windows or round(math.sqrt(length))))
