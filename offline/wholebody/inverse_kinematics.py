"""Give a centroidal solution legs, by inverse kinematics and inverse dynamics."""

from itertools import pairwise

import numpy as np
import pinocchio as pin

from capriole_common import rotations
from capriole_common.conventions import Array
from offline.centroidal_path import CentroidalPath
from offline.grid import Grid
from offline.wholebody.solution import WholeBody
from robots.kinematics import feet_in_body
from robots.robot import Robot

_ITERATIONS, _LONGEST_STEP, _DAMPING = 12, 0.4, 1e-4  # the last two in rad and in leg lengths squared
_SMOOTHING = np.array([1, 2, 3, 2, 1]) / 9


def inverse_kinematics(grid: Grid, reference: CentroidalPath) -> WholeBody:
    """The trunk and the feet follow the reference. It ignores the legs' momentum, so it is not exact."""
    motion, robot, start = grid.motion, grid.motion.robot, grid.motion.start
    q = _poses(robot, *(values[grid.knots] for values in (reference.com, reference.orientation, reference.foot)))
    if motion.start_given:
        q[0] = np.concatenate([start.position, rotations.from_rpy(start.rpy), start.joints])

    h = grid.steps[:, None]
    rates = np.array([pin.difference(robot.model, *pair) for pair in pairwise(q)]) / h
    v = np.vstack([rates[:1], (rates[1:] + rates[:-1]) / 2, rates[-1:]])
    feet, jacobians = feet_in_body(robot, q[:-1, 7:])
    speeds = v[:-1, 6:].reshape(-1, 4, 3)
    slip = v[:-1, None, :3] + rotations.cross(v[:-1, None, 3:6], feet) + (jacobians @ speeds[..., None])[..., 0]
    v[:-1, 6:] -= _damped_solve(robot, jacobians, slip * grid.contact[..., None])

    if motion.start_given:
        v[0] = motion.start_speeds

    a = np.diff(v, axis=0) / h
    a[grid.touchdown[1:].any(axis=1), 6:] = 0
    # A reference's feet start and stop within one step, which no motor could follow.
    a = grid.mean(np.column_stack([np.convolve(column, _SMOOTHING)[2:-2] for column in grid.hold(a).T]))
    needed = np.array(
        [pin.rnea(robot.model, robot.data, *state)[6:].copy() for state in zip(q, v, a.copy(), strict=False)]
    )
    force = grid.mean(reference.force)
    carried = rotations.to_body(q[:-1, 3:7], force)[:, :, None] @ jacobians
    return WholeBody(q, v, needed - carried.reshape(-1, 12), force, np.zeros((len(q), 4, 3)))


def _poses(robot: Robot, com: Array, orientation: Array, feet: Array) -> Array:
    """At every knot at once, the configuration within the joints' ranges that is nearest to this CoM and these feet."""
    upright = np.tile(np.concatenate([[0, 0, 0, 0, 0, 0, 1], robot.stand]), (len(com), 1))
    joints, from_com = upright[:, 7:], rotations.to_body(orientation, feet - com[:, None])
    com_body = np.tile(pin.centerOfMass(robot.model, robot.data, upright[0]), (len(com), 1))
    for iteration in range(_ITERATIONS):
        reached, jacobians = feet_in_body(robot, joints)
        step = _damped_solve(robot, jacobians, from_com + com_body[:, None] - reached)
        joints[:] = np.clip(joints + np.clip(step, -_LONGEST_STEP, _LONGEST_STEP), robot.lower, robot.upper)
        if iteration % 3 == 0:
            com_body = np.array([pin.centerOfMass(robot.model, robot.data, pose).copy() for pose in upright])
    return np.hstack([com - rotations.to_world(orientation, com_body), orientation, joints])


def _damped_solve(robot: Robot, jacobians: Array, change: Array) -> Array:
    """n × 12: the joints' motion that moves the feet so, and stays small at a straight leg."""
    transposed = jacobians.swapaxes(-1, -2)
    normal = transposed @ jacobians + _DAMPING * robot.leg_length**2 * np.eye(3)
    return np.linalg.solve(normal, transposed @ change[..., None]).reshape(-1, 12)
