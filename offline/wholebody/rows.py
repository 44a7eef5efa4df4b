"""Residuals with their slopes: the form in which every limit, equality and extra cost reaches the step.

A step changes each knot's state (36 numbers) and torque (12). Through the dynamics, it also changes 66 quantities of
the interval that follows. A row is one residual at one knot, and its slope in a few of those 114 columns.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from capriole_common.conventions import Array

STATE, INPUT, WIDTH, COLUMNS = slice(0, 36), slice(36, 48), 48, 114
POSE, TWIST, SPEEDS, TORQUES = np.arange(18), np.arange(18, 24), np.arange(24, 36), np.arange(36, 48)
END_SPEEDS = np.arange(48, 60)  # of the joints, before any impact
START_FORCES, END_FORCES, IMPULSES = np.arange(60, 96).reshape(3, 4, 3)  # the impulse is at the interval's end
MIDDLE_POSE = np.arange(96, 114)

_FAR = 40.0  # tolerances: a barrier farther off than this is left out of the step


@dataclass(frozen=True, eq=False)
class Rows:
    """Residuals in tolerances. `knot` broadcasts to `value`, and so do `column` and `slope` but for their last axis."""

    knot: Array
    value: Array
    column: Array
    slope: Array

    def scaled(self, factor: Array | float, offset: float = 0.0) -> "Rows":
        """factor · (value + offset)."""
        return Rows(self.knot, factor * (self.value + offset), self.column, self.slope * np.expand_dims(factor, -1))


def rows(knots: Array | int, value: Array, column: ArrayLike, slope: ArrayLike) -> Rows:
    """The first axis of `value` runs over `knots`, unless that is one knot."""
    return Rows(np.reshape(knots, (-1,) + (1,) * (value.ndim - 1)), value, np.asarray(column), np.asarray(slope))


def scalars(knots: Array | int, value: Array, column: Array, tolerance: Array | float) -> Rows:
    """Rows value / tolerance, each of which changes one for one with its own column."""
    return rows(knots, value / tolerance, column[:, None], np.expand_dims(1 / tolerance, -1))


def join(squares: list[Rows], barriers: list[Rows]) -> tuple[Rows, int]:
    """One flat list, padded to the widest row, and how many of its rows, from the first, are not barriers."""
    chosen = [(part, np.ones(part.value.shape, dtype=bool)) for part in squares]
    chosen += [(part, part.value > -_FAR) for part in barriers]
    ends = np.cumsum([0, *(np.count_nonzero(keep) for _, keep in chosen)])
    shape = (ends[-1], max(part.column.shape[-1] for part, _ in chosen))
    joined = Rows(np.zeros(ends[-1], np.int32), np.zeros(ends[-1]), np.zeros(shape, np.uint8), np.zeros(shape))
    for (part, keep), start, stop in zip(chosen, ends, ends[1:], strict=False):
        joined.knot[start:stop] = np.broadcast_to(part.knot, keep.shape)[keep]
        joined.value[start:stop] = part.value[keep]
        count, flat = part.column.shape[-1], np.flatnonzero(keep)
        for source, target in ((part.column.astype(np.uint8), joined.column), (part.slope, joined.slope)):
            target[start:stop, :count] = np.broadcast_to(source, (*keep.shape, count)).reshape(-1, count).take(flat, 0)
    return joined, int(ends[len(squares)])
