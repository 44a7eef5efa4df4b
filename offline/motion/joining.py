"""The steps that join one contact schedule to the next.

Put end to end, two schedules may leave a foot standing while the trunk runs past it, or give it no time to swing.
A short gap is opened between them, in which each foot may lift or land so that its stance and its swing are sound.
"""

from functools import cache
from itertools import combinations_with_replacement

import numpy as np

from capriole_common.conventions import Array
from capriole_common.units import Units
from offline.motion.motion import STEP
from offline.motion.section import LONGEST_SWEEP

# In natural units of time: 0.2 s for the Mini Cheetah.
_SHORTEST_STANCE, _SHORTEST_SWING, _EXTRA_SWING, _LONGEST_GAP = 0.7, 0.7, 0.6, 1.3
_GAP_COST, _SWING_COST = 0.2, 0.05  # a knot, beside the square of the knots by which a stance or a swing is unsound

_Spell = tuple[bool, int]  # whether a foot stands, and for how many knots


def joining_steps(before: Array, after: Array, speed: float, unit: Units) -> Array:
    """n × 4 contacts to put between these two schedules, for a trunk at this speed. n may be 0."""
    knots = unit.time / STEP
    longest = LONGEST_SWEEP * unit.length / max(speed, 1e-3) / STEP
    ends = [(_first_spell(before[::-1, leg]), _first_spell(after[:, leg])) for leg in range(4)]

    @cache
    def best(gap: int, tail: _Spell, head: _Spell) -> tuple[float, list[_Spell]]:
        stance = min(_SHORTEST_STANCE * knots, longest), max(longest, tail[0] * tail[1], head[0] * head[1])
        swings = [length for stands, length in (tail, head) if not stands]
        swing = _SHORTEST_SWING * knots, max([knots, *swings]) + _EXTRA_SWING * knots
        options = [
            [(outer, first), (not outer, last - first), (outer, gap - last)]
            for outer in (True, False)
            for first, last in combinations_with_replacement(range(gap + 1), 2)
        ]
        return min((_cost([tail, *option, head], stance, swing), option) for option in options)

    least, feet = np.inf, []
    for gap in range(0, round(_LONGEST_GAP * knots) + 1, 2):
        if _GAP_COST * gap >= least:
            break
        costs, options = zip(*(best(gap, *end) for end in ends), strict=True)
        if (total := _GAP_COST * gap + sum(costs)) < least:
            least, feet = total, list(options)
    return np.column_stack([np.repeat([s for s, _ in spells], [n for _, n in spells]) for spells in feet])


def _first_spell(foot: Array) -> _Spell:
    changes = np.flatnonzero(foot != foot[0])
    return bool(foot[0]), int(changes[0]) if changes.size else len(foot)


def _cost(spells: list[_Spell], stance: tuple[float, float], swing: tuple[float, float]) -> float:
    joined = [spells[0]]
    for stands, length in spells[1:]:
        if stands == joined[-1][0]:
            joined[-1] = stands, joined[-1][1] + length
        elif length:
            joined.append((stands, length))
    cost = 0.0
    for stands, length in joined:
        shortest, longest = stance if stands else swing
        cost += max(shortest - length, length - longest, 0) ** 2 + _SWING_COST * length * (not stands)
    return cost
