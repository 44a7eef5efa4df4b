"""Give a centroidal reference legs, by inverse kinematics and inverse dynamics."""

from itertools import pairwise

import numpy as np
import pinocchio as pin

from capriole_common import rotations
from offline.guess.initial_guess import InitialGuess
from offline.motion.motion import STEP, Motion
from offline.wholebody.solution import WholeBody
from robots.kinematics import foot_jacobian, reach

_SMOOTHING = np.array([1, 2, 3, 2, 1]) / 9


def inverse_kinematics(motion: Motion, reference: InitialGuess) -> WholeBody:
    """The trunk and the feet follow the reference. It ignores the legs' momentum, so it is not exact."""
    robot, start = motion.robot, motion.start
    q = np.zeros((motion.intervals + 1, 19))
    joints = start.joints
    for knot, (com, orientation, feet) in enumerate(
        zip(reference.com, reference.orientation, reference.foot, strict=True)
    ):
        pose = np.concatenate([com, orientation, joints])
        q[knot] = reach(robot, pose, feet, 6 if knot else 30, com)
        joints = q[knot, 7:]
    if motion.starts_at_rest:
        q[0] = np.concatenate([start.position, rotations.from_rpy(start.rpy), start.joints])

    steps = np.array([pin.difference(robot.model, *pair) for pair in pairwise(q)]) / STEP
    v = np.vstack([steps[:1] * (not motion.starts_at_rest), (steps[1:] + steps[:-1]) / 2, steps[-1:]])
    jacobians = [foot_jacobian(robot, pose)[1] for pose in q]
    for knot, down in enumerate(motion.contact):
        rows = np.repeat(down, 3)
        legs = jacobians[knot][rows][:, 6:][:, rows]
        v[knot, 6:][rows] -= np.linalg.lstsq(legs, jacobians[knot][rows] @ v[knot], rcond=0.02)[0]

    a = np.diff(v, axis=0) / STEP
    a[motion.touchdown[1:].any(axis=1), 6:] = 0
    # A reference's feet start and stop within one step, which no motor could follow.
    a = np.column_stack([np.convolve(column, _SMOOTHING)[2:-2] for column in a.T])
    needed = np.array([pin.rnea(robot.model, robot.data, *state).copy() for state in zip(q, v, a, strict=False)])
    tau = (needed - np.einsum("nij,ni->nj", jacobians[:-1], reference.force.reshape(-1, 12)))[:, 6:]
    return WholeBody(q, v, tau, reference.force, np.zeros_like(reference.foot))
