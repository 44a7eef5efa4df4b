"""What the MPC's linear model needs to balance on one foot or two, where millimetres decide."""

import casadi as ca

from capriole_common import symbolic_rotations as rotations
from codegen.layout import ANGLES, NX, RATES, TURN
from codegen.symbolic.dynamics import LEG_SLICES, Posture
from codegen.symbolic.function import damped_square, traced
from robots.robot import Robot


def balance_error(robot: Robot) -> ca.Function:
    """The error, with each standing leg's entries such that the linear model has its foot's true arm and speed.

    `arms` are the feet's places from the centre of mass. A trunk that is 20° from the plan would put them 2 cm out.
    """

    def body(
        error: ca.SX,
        q: ca.SX,
        v: ca.SX,
        arms: ca.SX,
        jacobian: ca.SX,
        pose_ref: ca.SX,
        twist_ref: ca.SX,
        q_ref: ca.SX,
        standing: ca.SX,
    ) -> list[ca.SX]:
        planned, axes, state = Posture(robot, q_ref), rotations.matrix(pose_ref[3:]), ca.SX(error)
        omega = rotations.matrix(q[3:7]) @ v[3:6] - axes @ twist_ref[3:]
        bent = ca.jtimes(planned.com, q_ref, error[ANGLES])
        for leg, own in enumerate(LEG_SLICES):
            arm, j = axes @ (planned.feet[leg] - planned.com), axes @ planned.leg_jacobian(leg)
            linear = arm + ca.cross(error[TURN], arm) + j @ error[ANGLES][own] - axes @ bent
            true_j = ca.reshape(jacobian[9 * leg : 9 * leg + 9], 3, 3).T
            missed = ca.horzcat(arms[own] - linear, (true_j - j) @ error[RATES][own] + ca.cross(omega, arms[own] - arm))
            damped = damped_square(j, robot.units.length)
            change = standing[leg] * j.T @ ca.solve(damped, missed)
            for column, part in enumerate((ANGLES, RATES)):
                state[part.start + own.start : part.start + own.stop] += change[:, column]
        return [state]

    measured = {"q": 19, "v": 18, "arms": 12, "jacobian": 36}
    return traced("generated_balance_error", body, error=NX, **measured, pose_ref=7, twist_ref=6, q_ref=12, standing=4)
