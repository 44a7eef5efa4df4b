"""The MPC's state: how far the robot is from the reference.

The joint entries are the targets of the leg boards' PD rather than the encoders. A swinging leg's target integrates
the MPC's accelerations. A grounded leg's target is where the leg is, at the rates that keep its foot still.
"""

import casadi as ca

from capriole_common import symbolic_rotations
from codegen.symbolic.dynamics import LEG_SLICES
from codegen.symbolic.function import damped_square, traced
from robots.robot import Robot


def tracking_error(robot: Robot) -> ca.Function:
    """The last error → the new one, and the sizes of the departure that the safety check watches."""
    units = robot.units

    def body(
        error: ca.SX,
        q: ca.SX,
        v: ca.SX,
        momentum: ca.SX,
        foot_velocity: ca.SX,
        jacobian: ca.SX,
        pose_ref: ca.SX,
        momentum_ref: ca.SX,
        q_ref: ca.SX,
        qd_ref: ca.SX,
        origin: ca.SX,
        grounded: ca.SX,
        sinking: ca.SX,
        acceleration: ca.SX,
        dt: ca.SX,
    ) -> list[ca.SX]:
        angles, rates = error[12:24] + error[24:] * dt + acceleration * dt**2 / 2, error[24:] + acceleration * dt
        for leg, joints in enumerate(LEG_SLICES):
            j = ca.reshape(jacobian[9 * leg : 9 * leg + 9], 3, 3).T
            damped = damped_square(j, units.length)
            unwanted = foot_velocity[joints] + ca.vertcat(0, 0, sinking[leg])
            still = v[6:][joints] - j.T @ ca.solve(damped, unwanted)
            angles[joints] = ca.if_else(grounded[leg], q[7:][joints] - q_ref[joints], angles[joints])
            rates[joints] = ca.if_else(grounded[leg], still - qd_ref[joints], rates[joints])
        turn = symbolic_rotations.log(symbolic_rotations.multiply(q[3:7], symbolic_rotations.conjugate(pose_ref[3:])))
        return [
            ca.vertcat((momentum - momentum_ref) / units.mass, q[:3] - pose_ref[:3] - origin, turn, angles, rates),
            ca.vertcat(
                ca.norm_2(turn[:2]), ca.norm_2(turn), ca.norm_2(q[:3] - pose_ref[:3]), ca.norm_inf(q[7:] - q_ref)
            ),
        ]

    measured = {"q": 19, "v": 18, "momentum": 6, "foot_velocity": 12, "jacobian": 36}
    reference = {"pose_ref": 7, "momentum_ref": 6, "q_ref": 12, "qd_ref": 12, "origin": 3}
    return traced(
        "generated_tracking_error",
        body,
        error=36,
        **measured,
        **reference,
        grounded=4,
        sinking=4,
        acceleration=12,
        dt=1,
    )
