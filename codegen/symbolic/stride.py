"""From where a walking robot's trunk and feet are to go, to the joints and the forces that take them there.

runtime/reference/stride.c draws those paths. Vectors are in world axes.
"""

import casadi as ca

from capriole_common import symbolic_rotations as rotations
from codegen.symbolic.dynamics import LEG_SLICES, Posture
from codegen.symbolic.function import damped_square, traced
from robots.robot import Robot

LONGEST_STEP = 0.3  # rad, of one of Newton's
# Two feet cannot turn the robot about the line between them. These say how freely each part of the wrench gives way:
# the level force does, so that the trunk sways as a pendulum would, and stays upright.
_GIVE = ca.DM([1e-2, 1e-2, 1e-4, 1e-4, 1e-4, 1e-4])


def leg_motion(robot: Robot) -> ca.Function:
    """One of Newton's steps from the angles `q` towards the feet's places, and the joints' rates and accelerations."""

    def body(pose: ca.SX, twist: ca.SX, q: ca.SX, place: ca.SX, velocity: ca.SX, acceleration: ca.SX) -> list[ca.SX]:
        to_body, posture, rows = rotations.matrix(pose[3:]).T, Posture(robot, q), []
        for leg, own in enumerate(LEG_SLICES):
            jacobian, arm = posture.leg_jacobian(leg), to_body @ (place[own] - pose[:3])
            damped = damped_square(jacobian, robot.leg_length)
            inverse = ca.solve(damped, jacobian).T
            qd = inverse @ (to_body @ velocity[own] - twist[:3] - ca.cross(twist[3:], arm))
            turning = sum(ca.reshape(ca.jacobian(jacobian, q[own][j]), 3, 3) * qd[j] for j in range(3))
            step = ca.fmin(ca.fmax(inverse @ (arm - posture.feet[leg]), -LONGEST_STEP), LONGEST_STEP)
            rows.append(ca.horzcat(q[own] + step, qd, inverse @ (to_body @ acceleration[own] - turning @ qd)))
        angles, rates, accelerations = ca.horzsplit(ca.vertcat(*rows))
        return [ca.fmin(ca.fmax(angles, ca.DM(robot.lower)), ca.DM(robot.upper)), rates, accelerations]

    return traced("generated_leg_motion", body, pose=7, twist=6, q=12, place=12, velocity=12, acceleration=12)


def shared_force(robot: Robot) -> ca.Function:
    """The least forces, shared as `load` says, that come nearest to `force` with no moment."""

    def body(com: ca.SX, feet: ca.SX, load: ca.SX, force: ca.SX) -> list[ca.SX]:
        levers = [ca.vertcat(ca.SX.eye(3), ca.skew(feet[own] - com) / robot.leg_length) for own in LEG_SLICES]
        reach = sum(load[leg] * lever @ lever.T for leg, lever in enumerate(levers)) + ca.diag(_GIVE)
        diagonal, upper, order = ca.ldl(ca.triu2symm(ca.triu(reach)), False)
        pull = ca.ldl_solve(ca.vertcat(force, 0, 0, 0), diagonal, upper, order)
        return [ca.vertcat(*(load[leg] * lever.T @ pull for leg, lever in enumerate(levers)))]

    return traced("generated_shared_force", body, com=3, feet=12, load=4, force=3)
