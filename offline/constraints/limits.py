"""The limits that both optimisers aim for: the true ones, less the motion's margins. The audit has its own."""

import numpy as np

from capriole_common.conventions import EARTH_GRAVITY, Array
from offline.motion.motion import Motion

FACETS = 8  # of a friction pyramid
FACET_NORMALS = np.array([[np.cos(angle), np.sin(angle)] for angle in np.arange(FACETS) * 2 * np.pi / FACETS]).round(15)
KNEE_CLEARANCE = 0.08  # leg lengths
TRUNK_CLEARANCE = 0.1
_LEAST_FORCE = 0.05  # body weights on a standing foot


def facet_slope(motion: Motion) -> float:
    """The pyramid's edges lie on the cone."""
    return float(motion.friction * motion.margins.friction * np.cos(np.pi / FACETS))


def pyramid(motion: Motion) -> Array:
    """Rows on a force in the surface's axes, each ≤ 0: the facets, then minus the normal force."""
    return np.vstack([np.column_stack([FACET_NORMALS, np.full(FACETS, -facet_slope(motion))]), [0, 0, -1]])


def least_force(motion: Motion) -> float:
    """In body weights on Earth."""
    return _LEAST_FORCE * min(motion.gravity / EARTH_GRAVITY, 1.0)


def torque(motion: Motion) -> Array:
    motors = motion.robot.motors
    return motion.margins.torque * (
        np.minimum(motors.clamp, motors.peak) - motors.dry - motors.viscous * motors.free_speed
    )
