"""Forward and inverse kinematics of the four legs."""

from functools import lru_cache

import numpy as np
import pinocchio as pin

from capriole_common import rotations
from capriole_common.conventions import Array
from robots.robot import Robot

_DAMPING = 1e-4  # of the leg's length, squared
_MAX_STEP = 0.4  # rad


def foot_jacobian(robot: Robot, q: Array) -> tuple[Array, Array]:
    """The feet (4 × 3) and their Jacobian (12 × 18), in world axes."""
    model, data = robot.model, robot.data
    pin.computeJointJacobians(model, data, q)
    rows = [pin.getFrameJacobian(model, data, frame, pin.LOCAL_WORLD_ALIGNED)[:3] for frame in robot.foot_frames]
    return np.array([pin.updateFramePlacement(model, data, f).translation for f in robot.foot_frames]), np.vstack(rows)


def centroidal_wrench(q: Array, com: Array, generalised: Array) -> Array:
    """The trunk's part of a generalised force, as a force and a moment about the CoM in world axes. It broadcasts."""
    turn = rotations.matrix(q[..., 3:7])
    force, moment = ((turn @ generalised[..., first : first + 3, None])[..., 0] for first in (0, 3))
    return np.concatenate([force, moment + np.cross(q[..., :3] - com, force)], axis=-1)


def reach(robot: Robot, q: Array, feet: Array, iterations: int, com: Array | None = None) -> Array:
    """Move the joints from `q`, within their ranges, towards `feet`. With `com`, also put the CoM there."""
    q = q.copy()
    damping = _DAMPING * robot.leg_length**2 * np.eye(12)
    for _ in range(iterations):
        if com is not None:
            q[:3] += com - pin.centerOfMass(robot.model, robot.data, q)
        reached, jacobian = foot_jacobian(robot, q)
        legs = jacobian[:, 6:]
        step = np.linalg.solve(legs.T @ legs + damping, legs.T @ (feet - reached).ravel())
        q[7:] = np.clip(q[7:] + np.clip(step, -_MAX_STEP, _MAX_STEP), robot.lower, robot.upper)
        if np.abs(step).max() < 1e-6:
            break
    return q


def body_chains(robot: Robot, joints: Array) -> tuple[Array, Array]:
    """`leg_chains` in the trunk's axes, from n × 12 joint angles."""
    points, frames = body_frames(robot, joints)
    return points, frames[..., 2].copy()


def body_frames(robot: Robot, joints: Array) -> tuple[Array, Array]:
    """The same points, and n × 4 × 3 × 3 × 3: for each joint, axes that turn with its link and whose z is its own."""
    turns, offsets = _mounts(robot)
    angles = joints.T.reshape(4, 3, -1)
    cos, sin = np.cos(angles), np.sin(angles)
    # Samples run along the last axis, where NumPy is fastest.
    points, frames = np.empty((4, 4, 3, len(joints))), np.empty((4, 3, 3, 3, len(joints)))
    points[:, 0] = offsets[:, 0, :, None]
    turned = np.broadcast_to(np.eye(3)[..., None], (4, 3, 3, 1))
    for joint in range(3):
        frame = turns[:, joint, None].swapaxes(-1, -2) @ turned
        x, y, c, s = frame[:, :, 0], frame[:, :, 1], cos[:, joint, None], sin[:, joint, None]
        turned = frames[:, joint]
        turned[:, :, 0], turned[:, :, 1], turned[:, :, 2] = c * x + s * y, c * y - s * x, frame[:, :, 2]
        points[:, joint + 1] = points[:, joint] + (offsets[:, joint + 1, None, None] @ turned)[:, :, 0]
    return np.moveaxis(points, -1, 0).copy(), np.moveaxis(frames, -1, 0)


def wireframe_in_body(robot: Robot, points: Array, frames: Array) -> Array:
    """n × P × 3: the points of `Robot.wireframe` in the trunk's axes, from what `body_frames` gives."""
    on_trunk, by_origins, by_axes = _wireframe_weights(robot)
    count = len(points)
    origins, axes = points[:, :, :3].reshape(count, 12, 3), frames.swapaxes(-1, -2).reshape(count, 36, 3)
    return on_trunk + by_origins @ origins + by_axes @ axes


def wireframe_in_world(robot: Robot, q: Array) -> Array:
    """The same in the world, for n configurations."""
    in_body = wireframe_in_body(robot, *body_frames(robot, q[:, 7:]))
    return q[:, None, :3] + in_body @ rotations.matrix(q[:, 3:7]).swapaxes(1, 2)


def feet_in_body(robot: Robot, joints: Array) -> tuple[Array, Array]:
    """From n × 12 joint angles: the feet, and each one's 3 × 3 Jacobian in its leg's joints, in the trunk's axes."""
    points, axes = body_chains(robot, joints)
    return points[:, :, 3], rotations.cross(axes, points[:, :, 3:] - points[:, :, :3]).swapaxes(-1, -2)


def leg_chains(robot: Robot, q: Array) -> tuple[Array, Array]:
    """For n configurations at once: `Robot.leg_points` (n × 4 × 4 × 3) and the joints' axes (n × 4 × 3 × 3)."""
    points, axes = body_chains(robot, q[:, 7:])
    turn = rotations.matrix(q[:, None, 3:7]).swapaxes(-1, -2)
    return q[:, None, None, :3] + points @ turn, axes @ turn


@lru_cache(maxsize=8)
def _mounts(robot: Robot) -> tuple[Array, Array]:
    """Of each leg's three joints and its foot: the turn and the offset from the frame before, whose z is its axis."""
    turns, offsets = np.empty((4, 4, 3, 3)), np.empty((4, 4, 3))
    for leg, foot in enumerate(robot.foot_frames):
        before = np.eye(3)
        placements = [
            *(robot.model.jointPlacements[2 + 3 * leg + j] for j in range(3)),
            robot.model.frames[foot].placement,
        ]
        for link, placement in enumerate(placements):
            frame = _about(robot.axes[3 * leg + min(link, 2)])
            turns[leg, link], offsets[leg, link] = (
                before.T @ placement.rotation @ frame,
                before.T @ placement.translation,
            )
            before = frame
    return turns, offsets


@lru_cache(maxsize=8)
def _wireframe_weights(robot: Robot) -> tuple[Array, Array, Array]:
    """A point on a leg is its link's origin plus a sum of that link's three axes. One on the trunk stays put."""
    wireframe = robot.wireframe
    by_origins = wireframe.link[:, None] == np.arange(1, 13)
    by_axes = by_origins[..., None] * np.stack([wireframe.point @ _about(axis) for axis in robot.axes], axis=1)
    return wireframe.point * (wireframe.link == 0)[:, None], by_origins.astype(float), by_axes.reshape(-1, 36)


def _about(axis: Array) -> Array:
    """A rotation whose z is this axis."""
    across = np.linalg.svd(axis[None])[2][1]
    return np.column_stack([across, rotations.cross(axis, across), axis])
