"""The full centroidal dynamics, linearised about the reference and held over each interval."""

import casadi as ca
import numpy as np

from capriole_common import rotations
from capriole_common.conventions import Array
from capriole_common.units import Units
from codegen.layout import ACCELERATION_UNIT, NU, NX, POSITION, RATES, TURN
from codegen.mpc.error_state import Departed, jacobian_at_zero
from codegen.mpc.stored import stored
from codegen.reference import END, MIDDLE, Reference
from codegen.symbolic.dynamics import LEG_SLICES
from codegen.symbolic.function import traced
from robots.robot import Robot

_SERIES_TERMS = 5  # the longest chain, acceleration → rate → angle → moment → rotation, has four links
_HEIGHT = POSITION.start + 2
_SLOW_DESCENT = 0.3  # in the robot's units


def linearisation(robot: Robot) -> ca.Function:
    """(q, v, force) → H and G of ẋ = H x + G u, with forces in world axes.

    k̇ = Σ f + m g,   l̇ = Σ (p − c) × f,   ν = A_b⁻¹ (h − A_j q̇),   θ̇ = ω − ω_ref + ω_ref × θ,   q̈ = a
    """

    def body(q: ca.SX, v: ca.SX, force: ca.SX) -> list[ca.SX]:
        x, u = ca.SX.sym("x", NX), ca.SX.sym("u", NU)
        state = Departed(robot, x, q, v)
        forces = [force[leg] + robot.units.force * u[leg] for leg in LEG_SLICES]
        rate = ca.vertcat(
            sum(forces) / robot.mass,
            sum(ca.cross(foot - state.com, f) for foot, f in zip(state.feet, forces, strict=True)) / robot.mass,
            state.velocity,
            state.omega + ca.cross(state.planned_omega, x[TURN]),
            x[RATES],
            ACCELERATION_UNIT * u[12:],
        )
        return ca.horzsplit(jacobian_at_zero(rate, ca.vertcat(x, u)), [0, NX, NX + NU])

    return traced("linearisation", body, q=19, v=18, force=12)


def discretise(robot: Robot, reference: Reference, axes: Array) -> tuple[Array, Array]:
    """A = exp(H dt) and B = ∫ exp(H s) ds G for each interval, with forces in the contact `axes`."""
    h, g = stored(linearisation, robot)(reference.q[:, MIDDLE], reference.v[:, MIDDLE], reference.force)
    for leg, columns in enumerate(LEG_SLICES):
        g[:, :, columns] = g[:, :, columns] @ axes[:, leg].swapaxes(1, 2)
    dt, integral = reference.dt[:, None, None], np.eye(NX)
    for order in range(_SERIES_TERMS, 1, -1):
        integral = np.eye(NX) + h * dt @ integral / order
    return np.eye(NX) + h * dt @ integral, dt * integral @ g


def add_time_shifts(a: Array, b: Array, reference: Reference, momentum: Array, gravity: float, units: Units) -> None:
    """Put the time shift at the end of each flight into the model. `momentum` is per unit mass, at each interval's end.

    A robot that is δz too high lands δt = δz / descent late. Meanwhile it goes on falling, drifting and turning, and
    the reference waits: x⁺ = x⁻ + ẋ⁻ δt. So the MPC sees an error in take-off speed as one in the landing attitude.
    """
    airborne = reference.contact.sum(axis=1) == 0
    for k in np.flatnonzero(airborne[:-1] & ~airborne[1:]):
        velocity, rate = momentum[k, :3], np.zeros(NX)
        rate[2], rate[POSITION] = -gravity, velocity
        rate[TURN] = rotations.matrix(reference.q[k, END, 3:7]) @ reference.v[k, END, 3:6]
        # After a hop too low to time by height, the feet's own descent decides when they land.
        delay_by_height = -velocity[2] / (velocity[2] ** 2 + (_SLOW_DESCENT * units.speed) ** 2)
        for matrix in (a[k], b[k]):
            matrix += np.outer(rate, delay_by_height * matrix[_HEIGHT])
