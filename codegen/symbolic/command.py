"""From the MPC's inputs to the leg boards' feed-forward torque and PD targets."""

import casadi as ca

from capriole_common import symbolic_rotations
from codegen.symbolic.dynamics import LEG_SLICES
from codegen.symbolic.function import traced
from robots.robot import Robot

FRICTION_ONSET = 1.0  # rad/s: dry friction is compensated smoothly, so that a standing robot does not chatter
RINGING_LAG = 0.6  # rad of the ringing of a rotor on its transmission, by which the shank follows a sudden change
MOST_STRETCH = 0.3  # rad for a unit of torque: a larger fit is not acted on


def motor_torque(robot: Robot) -> ca.Function:
    """(joint torque, joint rate) → what to ask of the motor, which also drives its own friction."""
    motors = robot.motors

    def body(tau: ca.SX, qd: ca.SX) -> list[ca.SX]:
        wanted = tau + ca.DM(motors.viscous) * qd + ca.DM(motors.dry) * qd / ca.sqrt(qd**2 + FRICTION_ONSET**2)
        return [_clip(wanted / ca.DM(motors.strength), -ca.DM(motors.clamp), ca.DM(motors.clamp))]

    return traced("generated_motor_torque", body, tau=12, qd=12)


def wind_up(robot: Robot) -> ca.Function:
    """A knee's torque and target rate → the same for a transmission that has this `stretch`, as biases.py has it.

    While the torque changes at the rate `loading`, the rotor turns against the shank, and is not to be damped for
    that. The shank also follows it late, which would prolong every push-off.
    """
    armature, clamp = robot.model.armature[6:][2], robot.motors.clamp[2]

    def body(tau: ca.SX, qd: ca.SX, stretch: ca.SX, loading: ca.SX) -> list[ca.SX]:
        compliance = ca.fmin(stretch, MOST_STRETCH) / robot.units.torque
        lag = RINGING_LAG * ca.sqrt(ca.fmax(compliance, 0) * armature)
        return [_clip(tau + lag * loading, -clamp, clamp), qd + compliance * loading]

    return traced("generated_wind_up", body, tau=1, qd=1, stretch=1, loading=1)


def joint_targets(robot: Robot) -> ca.Function:
    """Reference plus correction, `lead` seconds ahead of the sensors → the state, forces and accelerations to drive.

    A leg that is not `on_schedule` applies `prescribed`, whatever the MPC found for it.
    """

    def body(
        q: ca.SX,
        v: ca.SX,
        error: ca.SX,
        q_ref: ca.SX,
        qd_ref: ca.SX,
        qdd_ref: ca.SX,
        force_ref: ca.SX,
        normal: ca.SX,
        extra_force: ca.SX,
        extra_acceleration: ca.SX,
        on_schedule: ca.SX,
        prescribed: ca.SX,
        friction: ca.SX,
        lead: ca.SX,
    ) -> list[ca.SX]:
        by_joint = ca.kron(on_schedule, ca.SX.ones(3))
        q_des = _clip(q_ref + error[12:24], ca.DM(robot.lower), ca.DM(robot.upper))
        qd_des = qd_ref + error[24:]
        force = ca.if_else(by_joint, force_ref + extra_force, prescribed)
        return [
            ca.vertcat(q[:3], symbolic_rotations.multiply(q[3:7], symbolic_rotations.exp(lead * v[3:6])), q_des),
            ca.vertcat(v[:6], qd_des),
            by_joint * (qdd_ref + extra_acceleration),
            ca.vertcat(*(_into_cone(force[leg], normal[leg], friction) for leg in LEG_SLICES)),
        ]

    reference = {"q_ref": 12, "qd_ref": 12, "qdd_ref": 12, "force_ref": 12, "normal": 12}
    inputs = {"extra_force": 12, "extra_acceleration": 12, "on_schedule": 4, "prescribed": 12}
    return traced("generated_joint_targets", body, q=19, v=18, error=36, **reference, **inputs, friction=1, lead=1)


def _into_cone(force: ca.SX, normal: ca.SX, friction: ca.SX) -> ca.SX:
    """Between solves the reference moves on under a held correction, and the sum may leave the cone."""
    pressure = ca.dot(force, normal)
    shear, allowed = force - pressure * normal, friction * ca.fmax(pressure, 0)
    return ca.fmax(pressure, 0) * normal + shear * ca.fmin(1, allowed / ca.sqrt(ca.sumsqr(shear) + 1e-12))


def _clip(value: ca.SX, low: ca.DM, high: ca.DM) -> ca.SX:
    return ca.fmin(ca.fmax(value, low), high)
