"""The MPC's cost: a sum of squares, each an error divided by what is tolerated of it."""

import casadi as ca
import numpy as np

from capriole_common.conventions import Array
from capriole_common.tolerances import Tolerances
from codegen.footholds import Footholds
from codegen.layout import ACCELERATION_UNIT, ANGLES, NX, RATES, TURN
from codegen.mpc.error_state import Departed, jacobian_at_zero
from codegen.mpc.stored import stored
from codegen.reference import KNOT_SPACING, START, Reference
from codegen.symbolic.dynamics import LEG_SLICES
from codegen.symbolic.function import traced
from robots.robot import Robot

SHORTEST_BALANCE = 4.0  # in the robot's time, on one foot or two: anything shorter is a step or a push
# The robot can then move its centre of mass only by swinging its trunk and free legs, which first moves it the wrong
# way. Held tightly, they swing ever wider. With more slack, the free legs would reach the end of their leeway.
BALANCE_SLACK = {
    **dict.fromkeys(("mpc_com_height", "mpc_com_climb", "mpc_stance_angle", "mpc_swing_angle"), 7),
    **dict.fromkeys(("mpc_spin", "mpc_joint_rate"), 20),
    **dict.fromkeys(("mpc_com_speed", "mpc_swing_foot_place", "mpc_swing_foot_height"), 35),
    "mpc_com_place": 17,
    "mpc_tilt": 11,
    "mpc_heading": 3,
}


def _residual_jacobian(robot: Robot, tolerances: Tolerances) -> ca.Function:
    units, t = robot.units, tolerances

    def body(q: ca.SX, v: ca.SX, standing: ca.SX, landing: ca.SX, room: ca.SX) -> list[ca.SX]:
        x = ca.SX.sym("x", NX)
        state = Departed(robot, x, q, v)
        heights = ca.vertcat(*(foot[2] for foot in state.feet))
        # Heights count from the standing feet, or in flight from the CoM.
        level = ca.if_else(ca.sum1(standing), ca.dot(standing, heights) / ca.fmax(ca.sum1(standing), 1), state.com[2])
        middle = ca.horzcat(*state.feet) @ landing / ca.fmax(ca.sum1(landing), 1)
        residuals = [
            state.com[:2] / (t.mpc_com_place * units.length),
            (state.com[2] - level) / (t.mpc_com_height * units.length),
            x[:3] / (ca.DM([t.mpc_com_speed, t.mpc_com_speed, t.mpc_com_climb]) * units.speed),
            x[TURN] / ca.DM([t.mpc_tilt, t.mpc_tilt, t.mpc_heading]),
            ca.solve(state.inertia, robot.mass * x[3:6]) * units.time / t.mpc_spin,
            x[RATES] * units.time / t.mpc_joint_rate,
        ]
        for leg, (foot, velocity) in enumerate(zip(state.feet, state.foot_velocities, strict=True)):
            stands, lands = standing[leg], landing[leg]
            height = ca.if_else(lands, t.mpc_landing_foot_height, t.mpc_swing_foot_height)
            residuals += [
                x[ANGLES][LEG_SLICES[leg]] / ca.if_else(stands, t.mpc_stance_angle, t.mpc_swing_angle),
                velocity * (stands / t.mpc_stance_foot_speed + lands / t.mpc_landing_foot_speed) / units.speed,
                (1 - stands) * (foot - state.com)[:2] / (t.mpc_swing_foot_place * units.length),
                (1 - stands) * (foot[2] - level) / (height * units.length),
                lands * (foot - middle)[:2] / (t.mpc_landing_spread * units.length),
                lands * foot[:2] / (t.mpc_foothold * room[leg]),
            ]
        return [jacobian_at_zero(ca.vertcat(*residuals), x)]

    return traced("residual_jacobian", body, q=19, v=18, standing=4, landing=4, room=4)


def state_cost(robot: Robot, reference: Reference, footholds: Footholds, tolerances: Tolerances) -> Array:
    """For each knot, the square C whose ‖C x‖² is the state's cost."""
    standing = np.vstack([reference.contact[:1], reference.contact[:-1]])
    landing = reference.contact & ~standing
    q, v = reference.q[:, START], reference.v[:, START]
    (jacobian,) = stored(_residual_jacobian, robot, tolerances)(q, v, standing, landing, footholds.room)
    return np.asarray(np.linalg.qr(jacobian, mode="r")) * np.sqrt(reference.dt / KNOT_SPACING)[:, None, None]


def input_cost(robot: Robot, reference: Reference, load: Array, tolerances: Tolerances) -> Array:
    """For each knot, the r whose ‖r ∘ u‖² is the inputs' cost. `load` is each foot's normal force in body weights."""
    t = tolerances
    share = np.clip(load / t.mpc_full_load, t.mpc_least_share, 1.0)[..., None]
    forces = (share * [t.mpc_shear_force, t.mpc_shear_force, t.mpc_normal_force]).reshape(-1, 12)
    accelerations = np.full_like(forces, t.mpc_joint_acceleration / robot.units.time**2 / ACCELERATION_UNIT)
    return np.sqrt(reference.dt / KNOT_SPACING)[:, None] / np.hstack([forces, accelerations])
