"""The memory that Python and the kernels share.

Throughout, η = (Δθ, 1): a block with a column for each parameter and one more is an affine
function of the parameters' step. That is how θ borders the paper's system. Zeros may follow the
1, so that the rows of such blocks fill whole SIMD registers.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .model import Sizes

_LINE = 8  # numbers in a cache line, and in the widest register


class Job(NamedTuple):
    """One problem and the room to solve it. Arrays may be longer than the horizon."""

    states: np.ndarray  # the guess, then the solution
    noises: np.ndarray  # likewise, for e
    inputs: np.ndarray
    measurements: np.ndarray  # sorted by stage
    first_measurement: np.ndarray  # of each stage, and of the stage after the last
    weights: np.ndarray  # of each measurement under the robust loss
    residuals: np.ndarray  # of each measurement, in sigmas
    bounds: np.ndarray  # one for each entry of (x, θ) that has any
    springs: np.ndarray  # one for each node and bound
    nodes: np.ndarray
    windows: np.ndarray
    shared: np.ndarray  # a single record


def eta_size(sizes: Sizes) -> int:
    size = sizes.parameters + 1
    rest = size % _LINE
    return size if size < 4 else size - rest + {3: 4, 5: 8, 6: 8, 7: 8}.get(rest, rest)


def aligned_zeros(count: int, record: np.dtype) -> np.ndarray:
    """Records that start on a cache line. A store across two lines takes twice as long."""
    room = np.zeros(count * record.itemsize + 8 * _LINE, np.uint8)
    return np.ndarray(count, record, room.data, -room.ctypes.data % (8 * _LINE))


def _record(integers: str, floats: str, **blocks: tuple[int, ...]) -> np.dtype:
    """Blocks whose rows fill whole lines come first, and stay on lines from record to record."""
    lined = [name for name, shape in blocks.items() if all(shape) and shape[-1] % _LINE == 0]
    fields: list[tuple] = [(name, np.float64, blocks.pop(name)) for name in lined]
    fields += [(name, np.int64) for name in integers.split()]
    fields += [(name, np.float64) for name in floats.split()]
    fields += [(name, np.float64, shape) for name, shape in blocks.items()]
    spare = -(np.dtype(fields).itemsize // 8) % _LINE if lined else 0
    return np.dtype([*fields, ("unused", np.float64, (spare,))])


BOUND = _record("index", "lower upper variance stiffness")
SPRING = _record("", "multiplier side force trial_move trial_force")


def node_record(sizes: Sizes) -> np.dtype:
    """One state of one sub-window's X_i = (z^a, x̃, z^b), and the step to the next state."""
    n, q, eta = sizes.states, sizes.noises, eta_size(sizes)
    return _record(
        "window stage measured_until",  # its measurements start where those before it end
        "",
        x=(n,),
        e=(q,),
        mu=(n,),  # multiplier of x⁺ − f = 0
        dx=(n,),
        de=(q,),
        defect=(n,),  # f − x⁺, the paper's −D
        A=(n, n),  # Δx⁺ = A Δx + D η + G (e + Δe)
        D=(n, eta),
        G=(n, q),
        H=(n, n),  # the node costs ½ ΔxᵀH Δx + Δxᵀg η
        g=(n, eta),
        P=(n, n),  # the rest of the sub-window costs ½ ΔxᵀP Δx + Δxᵀ(p η + Φᵀλ)
        p=(n, eta),
        PhiT=(n, n),
        U=(q, q),  # (I + GᵀP⁺G)⁻¹ = Uᵀ diagonal(d) U
        d=(q,),
        anchor=(n,),  # ALADIN's Y
        lag_x=(n,),  # how far (x, e, μ) is from the local NLP's solution
        lag_e=(q,),
        lag_mu=(n,),
    )


def window_record(sizes: Sizes) -> np.dtype:
    """All that a sub-window shares with the others."""
    n, eta = sizes.states, eta_size(sizes)
    return _record(
        "first_node first_stage length own_stages",
        "cost measurement_cost lightest penalty step lag "
        "strain gap mismatch pinned slope curvature",  # of its springs: see `kernels.bounds`
        za=(n,),
        zb=(n,),
        own_corner=(eta, eta),  # its nodes cost ½ ηᵀ· η besides
        J=(n, n),  # condensed: costs ½ ΔzᵀJ Δz + Δzᵀj η + ½ ηᵀcorner η in Δz^a
        j=(n, eta),
        corner=(eta, eta),
        Phi=(n, n),  # and ends at Δz^b = Φ Δz^a + b η − C λ
        b=(n, eta),
        C=(n, n),
        m=(n, eta),  # with earlier sub-windows eliminated, Δz^a = m η − Σ Φᵀλ
        Sigma=(n, n),
        dza=(n,),
        lam_a=(n,),  # λ of the coupling at each end
        lam_b=(n,),
    )


def shared_record(sizes: Sizes) -> np.dtype:
    """The settings, and what belongs to no single sub-window."""
    n, p, eta = sizes.states, sizes.parameters, eta_size(sizes)
    return _record(
        "length window_count first_window end_window max_iterations "
        "exact_hessian safeguard pure_predictor hold_weights",
        "tolerance trusted_step damping rho predictor_tolerance tail_threshold outlier_threshold "
        "measurement_cost lightest firmness violation last_violation",
        constants=(sizes.constants + 2 * (n + p),),  # then the lower and the upper bounds
        prior_mean=(n + p,),
        prior_information=(n + p, n + p),
        theta=(p,),
        dtheta=(p,),
        theta_covariance=(p, p),
        m=(n, eta),  # the sweep over the boundaries; after it, Δx_L = m η
        Sigma=(n, n),
        corner=(eta, eta),
        covariance=(n + p, n + p),  # of (x_L, θ)
        shadow=(n,),  # where the arrival cost takes its slopes, and then where that leads
        shadow_theta=(p,),
        shadow_input=(sizes.inputs,),
        next_input=(sizes.inputs,),
        predicted=(n,),
        predicted_covariance=(n, n),
    )
