"""A kernel that only evaluates a CasADi function, without CasADi's interpreter."""

from __future__ import annotations

from collections.abc import Callable
from types import FunctionType
from typing import Any

import casadi as ca
import numpy as np

from .expressions import as_operation
from .tables import load, store

# Each kernel has its own values of these.
FIRST: int
SECOND: int
operation: Any


def _evaluate(first: np.ndarray, second: np.ndarray, result: np.ndarray) -> None:
    store(result, 0, operation((load(first, 0, FIRST), load(second, 0, SECOND)))[0])  # noqa: F821


def kernel_of(function: ca.Function) -> Callable[..., None]:
    """For a function of two columns that gives one."""
    sizes = {"FIRST": function.numel_in(0), "SECOND": function.numel_in(1)}
    names = {**globals(), **sizes, "operation": as_operation(lambda: function)}
    return FunctionType(_evaluate.__code__, names)
