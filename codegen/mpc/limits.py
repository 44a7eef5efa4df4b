"""The MPC's limits: friction pyramids, normal forces, motor torques and joint accelerations."""

from typing import NamedTuple

import numpy as np

from capriole_common.conventions import Array
from codegen.layout import ACCELERATION_UNIT, FORCE_LIMITS, UNBOUNDED
from codegen.reference import MIDDLE, Reference
from robots.robot import Robot

LEAST_FORCE = 0.01  # body weights: a standing foot stays loaded, and off the pyramid's degenerate apex
FORCE_HEADROOM = 0.1  # body weights above the plan's force are always allowed
MOTOR_HEADROOM = 0.02  # the same, in the direction that loads a motor which the plan already uses to the full
MOST_FORCE = 3.0  # body weights, for a leg so straight that its motors set no limit
ACCELERATION_HEADROOM = 40.0  # in the robot's units, beyond the plan's acceleration
# Of the friction coefficient: a rectangle in the cone. It is square unless the planned shear needs it longer.
ALONG, SHEAR_HEADROOM = (0.707, 0.85), 0.35


def contact_axes(reference: Reference, normal: Array) -> Array:
    """By rows: the tangent along the planned shear, the other tangent, the normal. World axes for a swinging foot."""
    pull = reference.force + np.array([1e-6, 0, 0])
    across = np.cross(normal, pull)
    across /= np.maximum(np.linalg.norm(across, axis=-1, keepdims=True), 1e-300)
    axes = np.stack([np.cross(across, normal), across, normal], axis=-2)
    return np.where(reference.contact[..., None, None], axes, np.eye(3))


def pyramid(force: Array, friction: Array) -> Array:
    """The coefficient along each tangent, for planned forces in contact axes."""
    used = np.minimum(force[..., 0] / np.maximum(force[..., 2], LEAST_FORCE), friction)
    along = np.clip(used / friction + SHEAR_HEADROOM, *ALONG)
    return np.stack([np.maximum(used, along * friction), np.sqrt(1 - along**2) * friction], axis=-1)


class HardestMotor(NamedTuple):
    """For each knot and leg, the motor that would be the first to give all that it has, if the planned force grew."""

    lever: Array  # the direction of force that loads it most, in contact axes
    room: Array  # body weights that may be added in that direction


def hardest_motor(robot: Robot, reference: Reference, force: Array, jacobian: Array) -> HardestMotor:
    """`force` is the plan's, in body weights. It and the rows of each leg's `jacobian` are in contact axes."""
    least, most = robot.motors.envelope(reference.v[:, MIDDLE, 6:])
    levers = -robot.units.force * jacobian.swapaxes(2, 3)  # a row for each joint
    loaded = np.einsum("klji,kli->klj", levers, force)
    sign = np.where(loaded > 0, 1, -1)
    spare = np.where(sign > 0, *(np.reshape(x, (-1, 4, 3)) for x in (most - reference.tau, reference.tau - least)))
    hardest = (*np.indices(loaded.shape[:2]), (spare / np.maximum(np.abs(loaded), 1e-9)).argmin(axis=2))
    size = np.maximum(np.linalg.norm(levers[hardest], axis=-1), 1e-9)
    return HardestMotor(levers[hardest] * (sign[hardest] / size)[..., None], spare[hardest] / size)


def bounds(robot: Robot, reference: Reference, force: Array, mu: Array, motor: HardestMotor) -> tuple[Array, Array]:
    """On each leg's rows ±δf_t − μ δf_n, δf_n and lever · δf, then δa. `force` is as for `hardest_motor`."""
    normal, room = force[..., 2:], motor.room[..., None]
    slack = np.repeat(mu * normal, 2, axis=-1) - np.repeat(force[..., :2], 2, axis=-1) * [1, -1, 1, -1]
    growth = room / np.maximum((motor.lever * force).sum(axis=-1, keepdims=True), 1e-9)
    spare = np.clip(np.concatenate([normal * growth, room], axis=-1), [FORCE_HEADROOM, MOTOR_HEADROOM], MOST_FORCE)
    upper = np.concatenate([np.maximum(slack, 0), spare], axis=-1)
    lower = np.full_like(upper, -UNBOUNDED)
    lower[..., 4:5] = LEAST_FORCE - normal
    swinging = ~reference.contact[..., None]
    acceleration = np.full((len(reference), 12), ACCELERATION_HEADROOM / robot.units.time**2 / ACCELERATION_UNIT)
    return (
        np.hstack([np.where(swinging, -UNBOUNDED, lower).reshape(-1, FORCE_LIMITS), -acceleration]),
        np.hstack([np.where(swinging, UNBOUNDED, upper).reshape(-1, FORCE_LIMITS), acceleration]),
    )
