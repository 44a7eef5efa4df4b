"""The trunk keeps its angles through a hold, between two waypoints in a row that state the same ones."""

from itertools import pairwise

import numpy as np

from capriole_common.conventions import Array
from capriole_common.holds import holds
from offline.grid import Grid
from offline.motion.motion import STEP

_TURN_TIME = 4 / 3  # of the time on those feet before or after a hold: the turn begins and ends on the others


def held_angles(grid: Grid) -> list[tuple[int, Array]]:
    """The trunk's roll, pitch and yaw at the grid's knots within each hold, and as it eases into it and out of it.

    Left free, the trunk would sag between the waypoints and be flung up to each, which no controller can balance.
    """
    motion, held = grid.motion, dict[int, Array]()
    stated = {motion.knot_of(point): point.rpy for point in motion.waypoints if point.rpy is not None}
    keys = sorted(({0: motion.start.rpy, motion.intervals: motion.goal.rpy} | stated).items())
    for index, ((begin, rpy), (end, later)) in enumerate(pairwise(keys[1:-1]), start=1):
        around = [(first, last) for first, last in holds(motion.contact, STEP) if first <= begin and end <= last]
        if not around or (rpy != later).any():
            continue
        held |= dict.fromkeys(range(begin, end), rpy)
        for edge, limit, (key, other) in zip((begin, end), around[0], (keys[index - 1], keys[index + 2]), strict=True):
            span = min(_TURN_TIME * abs(limit - edge), abs(key - edge))
            for away in range(1, int(span / 2)):
                share = away / span
                held[edge + away * int(np.sign(key - edge))] = rpy + (other - rpy) * share**2 * (3 - 2 * share)
    return [(at, held[knot]) for at, knot in enumerate(grid.knots.tolist()) if knot in held and knot not in stated]
