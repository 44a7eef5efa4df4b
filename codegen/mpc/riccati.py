"""Condense and factorise every knot's QP at once.

The terminal cost of each horizon is the cost to go of the rest of the plan. The condensed cost is then
Σ ‖Lₖᵀ (uₖ − Kₖ xₖ)‖² with the Riccati recursion's Lₖ and Kₖ, whichever knot the horizon starts at. So the inverse
Cholesky factors of all the condensed Hessians are windows on one banded matrix, and only that band is stored.
"""

from dataclasses import dataclass

import numpy as np

from capriole_common.conventions import Array
from codegen.layout import NU, NX

_RESTING_KNOTS = 200  # for which the last knots go on repeating


@dataclass(frozen=True)
class Factors:
    to_go: Array  # S with P = SᵀS
    gain: Array  # K
    whitening: Array  # L⁻ᵀ, where L Lᵀ = R + BᵀPB


def recurse(a: Array, b: Array, state_cost: Array, input_cost: Array, cycle: int = 1) -> Factors:
    """In square-root form: one QR factorisation a knot, which keeps the stiff no-slip cost from losing digits.

    The last `cycle` knots repeat for ever: a rest, or a stride.
    """
    count = len(a)
    factors = Factors(np.empty((count, NX, NX)), np.empty((count, NU, NX)), np.empty((count, NU, NU)))
    to_go, stacked = state_cost[-1], np.zeros((NU + 2 * NX, NU + NX))
    for k in reversed([*range(count), *(count - cycle + later % cycle for later in range(_RESTING_KNOTS))]):
        stacked[:NU, :NU] = np.diag(input_cost[k])
        stacked[NU:-NX, NU:] = state_cost[k]
        stacked[-NX:] = to_go @ np.hstack([b[k], a[k]])
        root = np.asarray(np.linalg.qr(stacked, mode="r"))
        factors.to_go[k] = to_go = root[NU:, NU:]
        factors.whitening[k] = np.linalg.inv(root[:NU, :NU])
        factors.gain[k] = -factors.whitening[k] @ root[:NU, NU:]
    return factors


def responses(a: Array, b: Array, factors: Factors, steps: int) -> Array:
    """[k, j] is ∂uₖ/∂wₖ₋ⱼ, where uₖ = Kₖ xₖ + Lₖ⁻ᵀ wₖ."""
    band = np.zeros((len(a), steps, NU, NU), np.float32)
    band[:, 0] = factors.whitening
    closed_loop, reached = a + b @ factors.gain, b @ factors.whitening
    for lag in range(1, steps):
        band[lag:, lag] = factors.gain[lag:] @ reached[:-1]
        reached = closed_loop[lag:] @ reached[:-1]
    return band
