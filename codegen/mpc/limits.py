"""The MPC's limits: friction pyramids, normal forces and joint accelerations."""

import numpy as np

from capriole_common.conventions import Array
from codegen.layout import ACCELERATION_UNIT
from codegen.reference import MIDDLE, Reference
from robots.robot import Robot

LEAST_FORCE = 0.01  # body weights: a standing foot stays loaded, and off the pyramid's degenerate apex
FORCE_HEADROOM = 0.1  # body weights above the plan's force are always allowed
MOST_FORCE = 3.0  # body weights, for a leg so straight that its motors set no limit
ACCELERATION_HEADROOM = 40.0  # in the robot's units, beyond the plan's acceleration
# Of the friction coefficient: a rectangle in the cone. It is square unless the planned shear needs it longer.
ALONG, SHEAR_HEADROOM = (0.707, 0.85), 0.35
UNBOUNDED = 100.0  # far, yet not so far as to upset an interior-point method


def contact_axes(reference: Reference, normal: Array) -> Array:
    """By rows: the tangent along the planned shear, the other tangent, the normal. World axes for a swinging foot."""
    pull = reference.force + np.array([1e-6, 0, 0])
    across = np.cross(normal, pull)
    across /= np.maximum(np.linalg.norm(across, axis=-1, keepdims=True), 1e-300)
    axes = np.stack([np.cross(across, normal), across, normal], axis=-2)
    return np.where(reference.contact[..., None, None], axes, np.eye(3))


def pyramid(force: Array, friction: float) -> Array:
    """The coefficient along each tangent, for planned forces in contact axes."""
    used = np.minimum(force[..., 0] / np.maximum(force[..., 2], LEAST_FORCE), friction)
    along = np.clip(used / friction + SHEAR_HEADROOM, *ALONG)
    return np.stack([np.maximum(used, along * friction), np.sqrt(1 - along**2) * friction], axis=-1)


def bounds(robot: Robot, reference: Reference, force: Array, mu: Array, jacobian: Array) -> tuple[Array, Array]:
    """On the rows ±δf_t − μ δf_n and δf_n of each leg, then δa. `force` is the plan's, in contact axes and weights."""
    normal = force[..., 2:]
    slack = np.repeat(mu * normal, 2, axis=-1) - np.repeat(force[..., :2], 2, axis=-1) * [1, -1, 1, -1]
    spare = np.clip(normal * (_strength(robot, reference, jacobian)[..., None] - 1), FORCE_HEADROOM, MOST_FORCE)
    upper = np.concatenate([np.maximum(slack, 0), spare], axis=-1)
    lower = np.concatenate([np.full_like(slack, -UNBOUNDED), LEAST_FORCE - normal], axis=-1)
    swinging = ~reference.contact[..., None]
    acceleration = np.full((len(reference), 12), ACCELERATION_HEADROOM / robot.units.time**2 / ACCELERATION_UNIT)
    return (
        np.hstack([np.where(swinging, -UNBOUNDED, lower).reshape(-1, 20), -acceleration]),
        np.hstack([np.where(swinging, UNBOUNDED, upper).reshape(-1, 20), acceleration]),
    )


def _strength(robot: Robot, reference: Reference, jacobian: Array) -> Array:
    """The factor on each planned force at which one of that leg's motors gives all that it has at this speed."""
    least, most = robot.motors.envelope(reference.v[:, MIDDLE, 6:])
    loaded = -np.einsum("klij,kli->klj", jacobian, reference.force).reshape(-1, 12)
    spare = np.where(loaded > 0, most - reference.tau, reference.tau - least)
    return 1 + (spare / np.maximum(np.abs(loaded), 1e-9)).reshape(-1, 4, 3).min(axis=-1)
