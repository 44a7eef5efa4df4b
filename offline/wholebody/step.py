"""One Gauss–Newton step of the whole-body problem, barriers included.

A step that sees only the barriers that are touched now runs into the others. So the linearised problem is solved
first, by a few Riccati sweeps, each with an exact line search.
In a sweep, a barrier that is not touched still resists any change in its value, the more the nearer it is. That
resistance fades from sweep to sweep, and leaves the minimum where it is.
"""

from dataclasses import replace

import numpy as np

from capriole_common.conventions import Array
from offline.wholebody.riccati import Quadratic, sweep
from offline.wholebody.rows import Rows

_SWEEPS = 6
_RESISTANCE = 0.5  # of a touched barrier's, just before it is touched
_FIRST_REACH, _FADING = 10.0, 0.2  # the squared distance, in tolerances, at which that has halved; its factor a sweep
_NEGLIGIBLE = 2e-3


def newton_step(problem: Quadratic, rows: Rows, squares: int, enough: float) -> Array:
    """(N + 1) × 48 of (δx, δu), minimising the quadratic cost plus ½ Σ row² along the linearised dynamics.

    The first `squares` rows always count, and the others are barriers, which count only above zero. A sweep that
    gains less than `enough` ends the search.
    """

    def aim(value: Array, reach: float) -> tuple[Array, Array]:
        target, change = sweep(problem, *resistance(rows, value, squares, reach))
        return target, rows.value + change

    step, value = aim(rows.value, _FIRST_REACH)
    reach = _FIRST_REACH * _FADING
    for _ in range(_SWEEPS - 1):
        target, reached = aim(value, reach)
        direction, change = 2 * (target - step), 2 * (reached - value)  # a sweep that was resisted falls short
        curved = problem.curve(direction)
        slope = np.vdot(step, curved) + np.vdot(problem.gradient, direction) + value[:squares] @ change[:squares]
        curvature = np.vdot(direction, curved) + change[:squares] @ change[:squares]
        length, gain = _line_search(slope, curvature, value[squares:], change[squares:])
        step, value = step + length * direction, value + length * change
        if length > 0.25:
            reach *= _FADING
        if gain < enough:
            break
    return step


def resistance(rows: Rows, value: Array, squares: int, reach: float) -> tuple[Rows, Array]:
    """Rows and weights with which each barrier that is not touched at `value` resists a change from there."""
    room = np.minimum(value, 0)
    room[:squares] = 0
    weights = np.where(room < 0, _RESISTANCE * reach / (reach + room**2), 1)
    weights[weights < _NEGLIGIBLE] = 0
    return replace(rows, value=rows.value - room), weights


def _line_search(slope: float, curvature: float, value: Array, change: Array) -> tuple[float, float]:
    """The t in [0, 1] that minimises slope · t + ½ curvature · t² + ½ Σ max(0, value + t · change)², and the gain."""
    matter = (value > 0) | (value + change > 0)
    value, change = value[matter], change[matter]
    low, high = 0.0, 1.0
    for _ in range(10):
        t = (low + high) / 2
        low, high = (t, high) if slope + curvature * t + np.maximum(value + t * change, 0) @ change < 0 else (low, t)
    before, after = (np.maximum(value + t * change, 0) for t in (0.0, high))
    return high, float((before @ before - after @ after - curvature * high**2) / 2 - slope * high)
