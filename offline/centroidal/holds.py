"""Holds: two waypoints in a row that state the same angles, while the same one or two feet stand throughout."""

from itertools import pairwise

import numpy as np

from capriole_common.conventions import Array
from offline.grid import Grid


def held_angles(grid: Grid) -> list[tuple[int, Array]]:
    """The grid's knots within each hold, with its roll, pitch and yaw.

    Left free, the trunk would sag between the waypoints and be flung up to each, which no controller can balance.
    """
    motion, held = grid.motion, []
    for first, last in pairwise(motion.waypoints):
        begin, end = motion.knot_of(first), motion.knot_of(last)
        contact = motion.contact[begin:end]
        balanced = (contact == contact[0]).all() and 0 < contact[0].sum() < 3
        if balanced and first.rpy is not None and last.rpy is not None and np.allclose(first.rpy, last.rpy):
            held += [(int(knot), first.rpy) for knot in np.flatnonzero((begin < grid.knots) & (grid.knots < end))]
    return held
