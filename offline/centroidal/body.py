"""The centroidal dynamics and the trunk's costs. Momenta are per unit mass, and forces are in body weights."""

from typing import Any

import casadi as ca

from capriole_common import symbolic_rotations
from capriole_common.conventions import EARTH_GRAVITY
from offline.centroidal import weights
from offline.centroidal.program import Limit, Term
from offline.constraints import limits
from offline.motion.motion import STEP

TRUNK_LIMITS = (Limit("ground clearance", "the trunk would be {mm:.0f} mm too low"),) * 4


def split(body: ca.SX) -> tuple[ca.SX, ca.SX, ca.SX, ca.SX]:
    """The CoM, its velocity, the angular momentum and the trunk's orientation."""
    return body[:3], body[3:6], body[6:9], body[9:13]


def dynamics(
    unit: Any,
    body: ca.SX,
    omega: ca.SX,
    feet: ca.SX,
    forces: ca.SX,
    h: ca.SX,
    gravity: ca.SX,
    inertia: ca.SX,
    legs: ca.SX,
    impact: ca.SX,
) -> Term:
    """One trapezoidal step of Newton's and Euler's laws for the whole robot, under the forces on its standing feet.

    The trunk turns at the rate `omega` with which the body's inertia, and the momentum that the `legs` carry, make up
    the angular momentum. The step lasts h[0] · h[1].
    """
    (com, velocity, angular, orientation), h = split(body), h[0] * h[1]
    pushes = [EARTH_GRAVITY * forces[i : i + 3] for i in range(0, forces.numel(), 3)]
    next_velocity = velocity + h * sum(pushes, ca.vertcat(0, 0, -gravity))
    next_com = com + h / 2 * (velocity + next_velocity)
    moments = [ca.cross(feet[3 * i : 3 * i + 3] - (com + next_com) / 2, push) for i, push in enumerate(pushes)]
    next_angular = angular + h * sum(moments, ca.SX.zeros(3))
    carried = symbolic_rotations.to_world(
        symbolic_rotations.multiply(orientation, symbolic_rotations.small_exp(h / 2 * omega)),
        ca.reshape(inertia, 3, 3) @ omega + legs,
    )
    return Term(
        cost=ca.sumsqr(omega / (weights.TURN_RATE * unit.rate)),
        equal=[(carried - (angular + next_angular) / 2) / unit.length**2],
        advance=ca.vertcat(
            next_com,
            next_velocity + impact[:3],
            next_angular + impact[3:],
            symbolic_rotations.multiply(orientation, symbolic_rotations.small_exp(h * omega)),
        ),
    )


def near_guess(body: ca.SX, guess: ca.SX, turn_rate: ca.SX, tolerance: ca.SX) -> Term:
    """A weak pull towards the first guess, which also decides between the ways of reaching one orientation.

    Where the guess turns fast, at `turn_rate` tolerances, the pull into the plane of that turn is strong.
    """
    off_path, _, _, off_turn = split(body - guess)
    tipped = ca.cross(
        2 * symbolic_rotations.multiply(symbolic_rotations.conjugate(split(guess)[3]), split(body)[3])[:3], turn_rate
    )
    return Term(cost=ca.sumsqr(off_path / tolerance[0]) + ca.sumsqr(2 * off_turn / tolerance[1]) + ca.sumsqr(tipped))


def keep_speed(unit: Any, body: ca.SX, carried: ca.SX) -> Term:
    """The CoM keeps the level speed, `carried`, at which a jump on the move is entered."""
    lost = ca.dot(split(body)[1][:2] - carried, carried) / ca.norm_2(carried)
    return Term(cost=(lost / (weights.CARRIED_SPEED * unit.speed)) ** 2)


def agreement(unit: Any, body: ca.SX, feet: ca.SX, reference: ca.SX, reference_feet: ca.SX, weight: ca.SX) -> Term:
    """The cost of departing from the last whole-body solution. Its `weight` is zero in the first round."""
    com, velocity, angular, orientation = split(body - reference)
    errors = ca.vertcat(
        com / (weights.TRACK_COM * unit.length),
        velocity / (weights.TRACK_MOMENTUM * unit.speed),
        angular / (weights.TRACK_ANGULAR_MOMENTUM * unit.speed * unit.length),
        2 * orientation / weights.TRACK_ORIENTATION,
        (feet - reference_feet) / (weights.TRACK_FOOT * unit.length),
    )
    return Term(cost=weight * ca.sumsqr(errors))


def trunk_clearance(unit: Any, body: ca.SX, com_body: ca.SX, corners: ca.SX, ground: ca.SX, excess: ca.SX) -> Term:
    """These corners of the trunk stay above the ground, and well above it if they can."""
    com, _, _, orientation = split(body)
    up_body = symbolic_rotations.to_body(orientation, ca.SX([0, 0, 1]))
    heights = ca.vertcat(*(com[2] + ca.dot(up_body, corner - com_body) for corner in ca.vertsplit(corners, 3)))
    depth = (ground - heights) / unit.length
    cost = above_zero(depth + limits.TRUNK_ROOM, weights.ROOM)
    return Term(cost=cost, below=[depth + limits.TRUNK_CLEARANCE - excess])


def above_zero(values: ca.SX, tolerance: float) -> ca.SX:
    """A smooth cost on the entries that are above zero."""
    return ca.sumsqr((values + ca.hypot(values, 0.02)) / (2 * tolerance))


def violation(excess: ca.SX, price: ca.SX) -> Term:
    """The cost of passing a limit: in proportion at first, so that it is not passed for a small gain."""
    return Term(cost=price * (excess + weights.VIOLATION_GROWTH * excess**2))


def duration(h: ca.SX, price: ca.SX, kept: ca.SX) -> Term:
    """The cost of time, without which a free phase would last as long as it may, and of any change in its length."""
    return Term(cost=price * h / STEP + kept * (h / STEP - 1) ** 2)


def at_position(body: ca.SX, com_body: ca.SX, target: ca.SX) -> Term:
    """The trunk is at x, y and, if it is given, z."""
    com, _, _, orientation = split(body)
    return Term(equal=[(com - symbolic_rotations.to_world(orientation, com_body))[: target.numel()] - target])


def at_orientation(body: ca.SX, target: ca.SX) -> Term:
    """The first guess picks the number of turns: this alone cannot tell 0° from 360°."""
    return Term(equal=[symbolic_rotations.multiply(symbolic_rotations.conjugate(target), split(body)[3])[:3]])


def fixed(value: ca.SX, target: ca.SX) -> Term:
    return Term(equal=[value - target])


def held(value: ca.SX) -> Term:
    """A state takes this value at the next knot."""
    return Term(advance=value)
