"""The robot's model as the C library exports it: `q` and `v` follow Pinocchio, and results are in world axes."""

import casadi as ca

from capriole_common import symbolic_rotations
from codegen.symbolic.dynamics import LEG_SLICES, Posture
from codegen.symbolic.function import traced
from robots.robot import Robot


def kinematics(robot: Robot) -> ca.Function:
    """(q, v) → CoM, centroidal momentum, feet, their velocities, and each leg's Jacobian by rows."""

    def body(q: ca.SX, v: ca.SX) -> list[ca.SX]:
        posture, world_from_body = Posture(robot, q[7:]), symbolic_rotations.matrix(q[3:7])
        return [
            q[:3] + world_from_body @ posture.com,
            ca.vertcat(*(world_from_body @ part for part in posture.momentum(v))),
            ca.vertcat(*(q[:3] + world_from_body @ foot for foot in posture.feet)),
            ca.vertcat(*(world_from_body @ posture.foot_velocity(leg, v) for leg in range(4))),
            ca.vertcat(*(ca.vec((world_from_body @ posture.leg_jacobian(leg)).T) for leg in range(4))),
        ]

    return traced("generated_kinematics", body, q=19, v=18)


def inverse_dynamics(robot: Robot) -> ca.Function:
    """(q, v, joint accelerations, ground forces) → joint torques."""

    def body(q: ca.SX, v: ca.SX, qdd: ca.SX, force: ca.SX) -> list[ca.SX]:
        body_from_world = symbolic_rotations.matrix(q[3:7]).T
        forces = [body_from_world @ force[leg] for leg in LEG_SLICES]
        return [Posture(robot, q[7:]).joint_torques(v[3:6], v[6:], qdd, forces)]

    return traced("generated_inverse_dynamics", body, q=19, v=18, qdd=12, force=12)
