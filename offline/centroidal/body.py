"""The centroidal dynamics and the trunk's costs. Momenta are per unit mass, and forces are in body weights."""

from typing import Any

import casadi as ca

from capriole_common import symbolic_rotations
from capriole_common.conventions import EARTH_GRAVITY
from offline.centroidal import ellipsoid, weights
from offline.centroidal.program import Term
from offline.constraints import limits
from offline.motion.motion import STEP


def split(body: ca.SX) -> tuple[ca.SX, ca.SX, ca.SX, ca.SX]:
    """The CoM r, its velocity, the angular momentum l and the trunk's orientation."""
    return body[:3], body[3:6], body[6:9], body[9:13]


def dynamics(
    unit: Any,
    body: ca.SX,
    omega: ca.SX,
    feet: ca.SX,
    forces: ca.SX,
    h: ca.SX,
    gravity: ca.SX,
    shape: ca.SX,
    legs: ca.SX,
    impact: ca.SX,
) -> Term:
    """Trapezoidal steps of m r̈ = Σ f + m g and l̇ = Σ (p − r) × f, with l = R (I ω + l_legs) between the knots.

    `shape` is the inertia's nine entries, or the ellipsoid's (e, γ).
    """
    com, velocity, angular, orientation = split(body)
    pushes = [EARTH_GRAVITY * forces[i : i + 3] for i in range(0, forces.numel(), 3)]
    next_velocity = velocity + h * sum(pushes, ca.vertcat(0, 0, -gravity))
    next_com = com + h / 2 * (velocity + next_velocity)
    moments = [ca.cross(feet[3 * i : 3 * i + 3] - (com + next_com) / 2, push) for i, push in enumerate(pushes)]
    next_angular = angular + h * sum(moments, ca.SX.zeros(3))
    inertia = ca.reshape(shape, 3, 3) if shape.numel() == 9 else ellipsoid.inertia(shape)
    carried = symbolic_rotations.to_world(
        symbolic_rotations.multiply(orientation, symbolic_rotations.small_exp(h / 2 * omega)), inertia @ omega + legs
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


def near_seed(body: ca.SX, seed: ca.SX, tolerance: ca.SX) -> Term:
    """A weak pull, which also decides between the ways of reaching one orientation."""
    off_path, _, _, off_turn = split(body - seed)
    return Term(cost=ca.sumsqr(off_path / tolerance[0]) + ca.sumsqr(2 * off_turn / tolerance[1]))


def agreement(unit: Any, body: ca.SX, feet: ca.SX, reference: ca.SX, reference_feet: ca.SX, weight: ca.SX) -> Term:
    """Ψ_cen."""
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
    """These corners of the trunk stay above the ground."""
    com, _, _, orientation = split(body)
    up_body = symbolic_rotations.to_body(orientation, ca.SX([0, 0, 1]))
    heights = ca.vertcat(*(com[2] + ca.dot(up_body, corner - com_body) for corner in ca.vertsplit(corners, 3)))
    return Term(below=[(ground - heights) / unit.length + limits.TRUNK_CLEARANCE - excess])


def violation(excess: ca.SX, price: ca.SX) -> Term:
    return Term(cost=price * excess)


def duration(h: ca.SX) -> Term:
    return Term(cost=weights.DURATION * h / STEP)


def at_position(body: ca.SX, com_body: ca.SX, target: ca.SX) -> Term:
    """The trunk is at x, y and, if it is given, z."""
    com, _, _, orientation = split(body)
    return Term(equal=[(com - symbolic_rotations.to_world(orientation, com_body))[: target.numel()] - target])


def at_orientation(body: ca.SX, target: ca.SX) -> Term:
    """The seed picks the number of turns: this alone cannot tell 0° from 360°."""
    return Term(equal=[symbolic_rotations.multiply(symbolic_rotations.conjugate(target), split(body)[3])[:3]])


def fixed(value: ca.SX, target: ca.SX) -> Term:
    return Term(equal=[value - target])


def held(value: ca.SX) -> Term:
    return Term(advance=value)
