"""A section of a routine: what one gait, manoeuvre or clip adds to the contact schedule and to the path.

Level positions and velocities are complex numbers, forward + 1j · left, in the trunk's heading.
"""

from dataclasses import dataclass

import numpy as np

from capriole_common.conventions import Array
from offline.motion.motion import Phase, Waypoint, contact_of

LONGEST_SWEEP = 0.75  # leg lengths: how far the trunk may travel over a standing foot


@dataclass(frozen=True, eq=False)
class Section:
    """Its N + 1 knots are measured from its own start: at the origin, heading along x."""

    phases: tuple[Phase, ...]
    position: Array  # complex
    rpy: Array
    posture: Array | None = None  # the feet in body axes, if not as they stand
    loose: Array | bool = False  # the path is only a first guess
    carried: Array | complex = 0j  # a velocity to keep
    crouch: Array | float = 0.0  # m by which the trunk is to be lower than when standing
    waypoints: tuple[Waypoint, ...] = ()  # each at the end of one of `phases`
    rest_to_rest: bool = False  # it has time of its own in which to set off from standing, and to stop

    @property
    def contact(self) -> Array:
        return contact_of(self.phases)


def as_xy(level: Array | complex) -> Array:
    return np.stack([np.asarray(level).real, np.asarray(level).imag], axis=-1)
