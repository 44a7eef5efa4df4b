"""One Gauss–Newton step of the whole-body problem, barriers included.

DDP sees only the barriers that are touched now, so its step runs into the others and is cut to a sliver. Here the
linearised problem is solved to the end first: Riccati sweeps are repeated, with an exact line search, until the set of
touched barriers stops changing. A sweep costs far less than evaluating the dynamics.
"""

import numpy as np
from scipy.linalg.lapack import dposv

from capriole_common.conventions import Array
from offline.wholebody.affine import INPUT, STATE, VALUE, WIDTH, Rows

_SWEEPS = 8
_HEAD = slice(0, VALUE + 1)  # δx and the constant 1


def add_squares(hessian: Array, rows: Rows, sign: Array | float = 1.0) -> None:
    """Add ½ Σ sign · row² to the quadratic forms. `rows` is sorted by knot."""
    signed = rows.affine * np.reshape(sign, (-1, 1))
    knots, starts = np.unique(rows.knot, return_index=True)
    for knot, start, stop in zip(knots.tolist(), starts.tolist(), [*starts[1:].tolist(), len(signed)], strict=False):
        hessian[knot] += signed[start:stop].T @ rows.affine[start:stop]


def newton_step(hessian: Array, following: Array, barriers: Rows, enough: float) -> Array:
    """(N + 1) × 49 of (δx, 1, δu), minimising ½ zᵀ H z + ½ Σ max(0, barrier)² along the linearised dynamics.

    A sweep that gains less than `enough` ends the search.
    """
    dynamics = np.zeros((len(following), VALUE + 1, WIDTH))
    dynamics[:, STATE], dynamics[:, VALUE, VALUE] = following, 1
    stiffened, touched = hessian.copy(), np.zeros(len(barriers.knot), dtype=bool)
    step, value = None, barriers.value
    for _ in range(_SWEEPS):
        changed = (value > 0) != touched
        if step is not None and not changed.any():
            break
        touched ^= changed
        add_squares(
            stiffened, Rows(barriers.knot[changed], barriers.affine[changed]), np.where(touched[changed], 1, -1)
        )
        target = _sweep(stiffened, dynamics)
        reached = np.einsum("ri,ri->r", barriers.affine, target[barriers.knot])
        if step is None:
            step, value = target, reached
            continue
        direction = target - step
        curved = (hessian @ direction[..., None])[..., 0]
        length, gain = _line_search(np.vdot(step, curved), np.vdot(direction, curved), value, reached - value)
        step, value = step + length * direction, value + length * (reached - value)
        if gain < enough:
            break
    assert step is not None
    return step


def _sweep(hessian: Array, dynamics: Array) -> Array:
    """The minimiser of the quadratic forms, by a Riccati recursion backwards and a rollout forwards."""
    gains: list[Array] = []
    to_go = hessian[-1, _HEAD, _HEAD]
    for form, transition in zip(hessian[-2::-1], dynamics[::-1], strict=True):
        total = form + transition.T @ (to_go @ transition)
        coupling = total[INPUT, _HEAD]
        _, gain, failed = dposv(total[INPUT, INPUT], coupling)
        if failed:
            raise np.linalg.LinAlgError("the cost is not convex in the torque")
        to_go = total[_HEAD, _HEAD] - coupling.T @ gain
        if len(gains) % 8 == 0:  # rounding would otherwise grow into an asymmetry
            to_go = (to_go + to_go.T) / 2
        gains.append(-gain)
    step = np.zeros((len(hessian), WIDTH))
    step[0, VALUE] = 1
    for here, there, gain, transition in zip(step, step[1:], reversed(gains), dynamics, strict=False):
        here[INPUT] = gain @ here[_HEAD]
        there[_HEAD] = transition @ here
    return step


def _line_search(slope: float, curvature: float, value: Array, change: Array) -> tuple[float, float]:
    """The t in [0, 1] that minimises slope · t + ½ curvature · t² + ½ Σ max(0, value + t · change)², and the gain."""
    matter = (value > 0) | (value + change > 0)
    value, change = value[matter], change[matter]
    low, high = 0.0, 1.0
    for _ in range(16):
        t = (low + high) / 2
        low, high = (t, high) if slope + curvature * t + np.maximum(value + t * change, 0) @ change < 0 else (low, t)
    before, after = (np.maximum(value + t * change, 0) for t in (0.0, high))
    return high, float((before @ before - after @ after - curvature * high**2) / 2 - slope * high)
