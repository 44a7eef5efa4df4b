"""What the two optimisers hand each other: a motion at the centroidal level, to start from and to track."""

from dataclasses import dataclass

from capriole_common.conventions import Array


@dataclass(frozen=True, eq=False)
class InitialGuess:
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
    impact: Array  # (N + 1) × 6: the jump in momentum at a touchdown
