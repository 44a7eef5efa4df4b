"""The limits that both optimisers aim for: the true ones, less the motion's margins. The audit has its own."""

import numpy as np

from offline.motion.motion import EARTH_GRAVITY, Motion
from trajectories.trajectory import Array

FACETS = 8  # of a friction pyramid
KNEE_CLEARANCE = 0.08  # leg lengths
TRUNK_CLEARANCE = 0.1
_LEAST_FORCE = 0.05  # body weights on a standing foot


def friction(motion: Motion) -> float:
    return motion.friction * motion.margins.friction


def pyramid(motion: Motion) -> Array:
    """Rows on a force in the surface's axes: the facets, inside the cone (≤ 0), then the normal force."""
    angles = np.arange(FACETS) * 2 * np.pi / FACETS
    slope = friction(motion) * np.cos(np.pi / FACETS)
    return np.vstack([np.column_stack([np.cos(angles), np.sin(angles), np.full(FACETS, -slope)]), [0, 0, 1]])


def least_force(motion: Motion) -> float:
    """In body weights on Earth."""
    return _LEAST_FORCE * min(motion.gravity / EARTH_GRAVITY, 1.0)


def torque(motion: Motion) -> Array:
    motors = motion.robot.motors
    return motion.margins.torque * (np.minimum(motors.clamp, motors.peak) - motors.dry - motors.viscous * motors.free_speed)
