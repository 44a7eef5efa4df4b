"""What the two optimisers hand each other: a motion at the centroidal level, to start from and to track."""

from dataclasses import dataclass, fields

import numpy as np

from capriole_common.conventions import Array


@dataclass(frozen=True, eq=False)
class CentroidalPath:
    """N + 1 knots, in world axes unless a name says otherwise."""

    com: Array
    momentum: Array  # linear, angular
    orientation: Array  # of the trunk, continuous xyzw quaternions
    foot: Array
    force: Array  # N × 4 × 3

    # What only the whole body knows. The first round takes them from the standing pose.
    com_body: Array  # the CoM seen from the trunk
    inertia_body: Array  # N × 3 × 3: the composite rigid body's, about the CoM
    leg_momentum_body: Array  # N × 3: the angular momentum that the legs carry relative to the trunk
    impact: Array  # (N + 1) × 6: the jump in momentum at a touchdown, and what learned forces have added

    def stretched(self, old_ends: Array, new_ends: Array) -> "CentroidalPath":
        """The same path, with phases that ended at the knots `old_ends` now ending at `new_ends`."""
        return CentroidalPath(*(stretched(getattr(self, field.name), old_ends, new_ends) for field in fields(self)))


def stretched(rows: Array, old_ends: Array, new_ends: Array) -> Array:
    """Rows for knots or for intervals, with phases that ended at the knots `old_ends` now ending at `new_ends`."""
    was = np.interp(np.arange(new_ends[-1] + 1), [0, *new_ends], [0, *old_ends])
    before = np.minimum(was.astype(int), old_ends[-1] - 1)
    if len(rows) == old_ends[-1]:
        return rows[before[:-1]]
    return np.asarray(rows[before] + (np.diff(rows, axis=0)[before].T * (was - before)).T)
