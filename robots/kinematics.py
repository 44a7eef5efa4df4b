"""Inverse kinematics of the four legs."""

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


def leg_chains(robot: Robot, q: Array) -> tuple[Array, Array]:
    """For n configurations at once: `Robot.leg_points` (n × 4 × 4 × 3) and the joints' axes (n × 4 × 3 × 3)."""
    placements = list(robot.model.jointPlacements)[2:]
    offsets = np.reshape([placement.translation for placement in placements], (4, 3, 3, 1))
    feet = np.reshape([robot.model.frames[foot].placement.translation for foot in robot.foot_frames], (4, 3, 1))
    bends = rotations.matrix(rotations.exp(q[:, 7:, None] * robot.axes))
    links = (np.array([placement.rotation for placement in placements]) @ bends).reshape(-1, 4, 3, 3, 3)
    position, turn = q[:, None, :3, None], rotations.matrix(q[:, None, 3:7])
    points, axes = [], []
    for link in range(3):
        position, turn = position + turn @ offsets[:, link], turn @ links[:, :, link]
        points.append(position)
        axes.append(turn @ robot.axes[link::3, :, None])
    points.append(position + turn @ feet)
    return np.stack(points, axis=2)[..., 0], np.stack(axes, axis=2)[..., 0]
