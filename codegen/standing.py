"""The reference of a robot that stands still."""

import numpy as np
import pinocchio as pin

from capriole_common.conventions import Array
from codegen.reference import KNOT_SPACING, Reference
from robots.kinematics import foot_jacobian
from robots.robot import Robot


def rest(robot: Robot, gravity: float, q: Array, contact: Array, knots: int) -> Reference:
    """With the least forces that come nearest to holding the pose `q`, and the torques that go with them."""
    model = robot.model.copy()
    model.gravity.linear = np.array([0, 0, -gravity])
    needed, jacobian = pin.computeGeneralizedGravity(model, model.createData(), q), foot_jacobian(robot, q)[1]
    force, stance = np.zeros(12), np.repeat(contact, 3)
    force[stance] = np.linalg.lstsq(jacobian[stance, :6].T, needed[:6])[0]
    tau = needed[6:] - jacobian[:, 6:].T @ force
    row = KNOT_SPACING, contact, np.tile(q, (3, 1)), np.zeros((3, 18)), force.reshape(4, 3), tau, np.zeros(18)
    return Reference(*(np.repeat([value], knots, axis=0) for value in row))
