"""The robot as a function of the MPC's state: its departure from a reference."""

import casadi as ca

from capriole_common import symbolic_rotations
from codegen.layout import ANGLES, POSITION, RATES, TURN
from codegen.symbolic.dynamics import Posture
from robots.robot import Robot


class Departed:
    """The robot `x` away from the reference (`q`, `v`), in world axes. It is exact to first order in the rotation."""

    def __init__(self, robot: Robot, x: ca.SX, q: ca.SX, v: ca.SX) -> None:
        planned = symbolic_rotations.matrix(q[3:7])
        linear, angular = (planned @ part for part in Posture(robot, q[7:]).momentum(v))
        self.planned_omega = planned @ v[3:6]

        posture = Posture(robot, q[7:] + x[ANGLES])
        turn, qd = (ca.SX.eye(3) + ca.skew(x[TURN])) @ planned, v[6:] + x[RATES]
        twist = posture.base_twist(turn.T @ (linear + robot.mass * x[:3]), turn.T @ (angular + robot.mass * x[3:6]), qd)
        position = q[:3] + x[POSITION]
        self.velocity, self.omega = turn @ twist[:3], turn @ twist[3:]
        self.com = position + turn @ posture.com
        self.inertia = turn @ posture.inertia @ turn.T
        self.feet = [position + turn @ foot for foot in posture.feet]
        self.foot_velocities = [turn @ posture.foot_velocity(leg, ca.vertcat(twist, qd)) for leg in range(4)]


def jacobian_at_zero(expression: ca.SX, variable: ca.SX) -> ca.SX:
    return ca.substitute(ca.jacobian(expression, variable), variable, ca.SX.zeros(variable.shape))
