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
_UPPER = np.triu(np.ones((NU + NX, NU + NX)))


@dataclass(frozen=True)
class Factors:
    to_go: Array  # S with P = SᵀS
    gain: Array  # K
    whitening: Array  # L⁻ᵀ, where L Lᵀ = R + BᵀPB


def recurse(a: Array, b: Array, state_cost: Array, input_cost: Array, cycle: int = 1) -> Factors:
    """In square-root form: one QR factorisation a knot, which keeps the stiff no-slip cost from losing digits.

    The last `cycle` knots repeat for ever: a rest, or a stride.
    """
    count, steps = len(a), np.concatenate([b, a], axis=2)
    roots, to_go = np.empty((count, NU + NX, NU + NX)), state_cost[-1]
    stacked = np.zeros((NU + 2 * NX, NU + NX), order="F")
    for k in reversed([*range(count), *(count - cycle + later % cycle for later in range(_RESTING_KNOTS))]):
        stacked[:NU, :NU], stacked[NU:-NX, NU:], stacked[-NX:] = np.diag(input_cost[k]), state_cost[k], to_go @ steps[k]
        roots[k] = np.linalg.qr(stacked, mode="raw")[0][:, : NU + NX].T * _UPPER
        to_go = roots[k, NU:, NU:]
    whitening = np.linalg.inv(roots[:, :NU, :NU])
    return Factors(roots[:, NU:, NU:], -whitening @ roots[:, :NU, NU:], whitening)


def responses(a: Array, b: Array, factors: Factors, steps: int) -> Array:
    """[k, j] is ∂uₖ/∂wₖ₋ⱼ, where uₖ = Kₖ xₖ + Lₖ⁻ᵀ wₖ."""
    band = np.zeros((len(a), steps, NU, NU), np.float32)
    band[:, 0] = factors.whitening
    closed_loop, reached = a + b @ factors.gain, b @ factors.whitening
    for lag in range(1, steps):
        band[lag:, lag] = factors.gain[lag:] @ reached[:-1]
        reached = closed_loop[lag:] @ reached[:-1]
    return band
