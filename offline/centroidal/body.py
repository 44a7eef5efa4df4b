"""The centroidal dynamics and the trunk's costs. Momenta are per unit mass, and forces are in body weights."""

from collections.abc import Callable

import casadi as ca

from offline.centroidal import spatial, weights
from offline.centroidal.program import Term
from offline.motion.motion import EARTH_GRAVITY, Motion
from offline.units import units_of


def split(body: ca.SX) -> tuple[ca.SX, ca.SX, ca.SX, ca.SX]:
    """The CoM r, its velocity, the angular momentum l and the trunk's orientation."""
    return body[:3], body[3:6], body[6:9], body[9:13]


def dynamics(motion: Motion, inertia_of: Callable[[ca.SX], ca.SX]) -> Callable[..., Term]:
    """Trapezoidal steps of m r̈ = Σ f + m g and l̇ = Σ (p − r) × f, with l = R (I ω + l_legs) between the knots."""

    def term(body: ca.SX, omega: ca.SX, feet: ca.SX, forces: ca.SX, h: ca.SX, shape: ca.SX, legs: ca.SX, impact: ca.SX) -> Term:
        com, velocity, angular, orientation = split(body)
        pushes = [EARTH_GRAVITY * forces[i : i + 3] for i in range(0, forces.numel(), 3)]
        next_velocity = velocity + h * sum(pushes, ca.SX([0, 0, -motion.gravity]))
        next_com = com + h / 2 * (velocity + next_velocity)
        moments = [ca.cross(feet[3 * i : 3 * i + 3] - (com + next_com) / 2, push) for i, push in enumerate(pushes)]
        next_angular = angular + h * sum(moments, ca.SX.zeros(3))
        halfway = spatial.multiply(orientation, spatial.exp(h / 2 * omega))
        carried = spatial.to_world(halfway, inertia_of(shape) @ omega + legs)
        return Term(
            cost=ca.sumsqr(omega / (weights.TURN_RATE * units_of(motion.robot).rate)),
            equal=[(carried - (angular + next_angular) / 2) / units_of(motion.robot).length ** 2],
            advance=ca.vertcat(
                next_com,
                next_velocity + impact[:3],
                next_angular + impact[3:],
                spatial.multiply(orientation, spatial.exp(h * omega)),
            ),
        )

    return term


def tracking(motion: Motion) -> Callable[..., Term]:
    """A weak pull towards the seed, and Ψ_cen, which `agree` turns on."""
    unit = units_of(motion.robot)
    path, turn = (weights.GUIDED_PATH, weights.GUIDED_ORIENTATION) if motion.guide else (weights.PATH, weights.ORIENTATION)

    def term(body: ca.SX, feet: ca.SX, seed: ca.SX, reference: ca.SX, reference_feet: ca.SX, agree: ca.SX) -> Term:
        off_path, _, _, off_turn = split(body - seed)
        com, velocity, angular, orientation = split(body - reference)
        style = ca.sumsqr(off_path / (path * unit.length)) + ca.sumsqr(2 * off_turn / turn)
        agreement = (
            ca.sumsqr(com / (weights.TRACK_COM * unit.length))
            + ca.sumsqr(velocity / (weights.TRACK_MOMENTUM * unit.speed))
            + ca.sumsqr(angular / (weights.TRACK_ANGULAR_MOMENTUM * unit.speed * unit.length))
            + ca.sumsqr(2 * orientation / weights.TRACK_ORIENTATION)
            + ca.sumsqr((feet - reference_feet) / (weights.TRACK_FOOT * unit.length))
        )
        return Term(cost=style + agree * agreement)

    return term


def trunk_clearance(motion: Motion, margin: float) -> Callable[..., Term]:
    """The trunk's four lower corners stay above the ground."""
    robot = motion.robot

    def term(body: ca.SX, com_body: ca.SX, ground: ca.SX, excess: ca.SX) -> Term:
        com, _, _, orientation = split(body)
        up_body = spatial.to_body(orientation, ca.SX([0, 0, 1]))
        heights = [com[2] + ca.dot(up_body, corner - com_body) for corner in robot.trunk_corners[::2]]
        return Term(below=[(ground - ca.vertcat(*heights)) / robot.leg_length + margin - excess])

    return term


def at_position(body: ca.SX, com_body: ca.SX, target: ca.SX) -> Term:
    """The trunk is at x, y and, if it is given, z."""
    com, _, _, orientation = split(body)
    return Term(equal=[(com - spatial.to_world(orientation, com_body))[: target.numel()] - target])


def at_orientation(body: ca.SX, target: ca.SX) -> Term:
    """The seed picks the number of turns: this alone cannot tell 0° from 360°."""
    return Term(equal=[spatial.multiply(spatial.inverse(target), split(body)[3])[:3]])


def fixed(value: ca.SX, target: ca.SX) -> Term:
    return Term(equal=[value - target])


def held(value: ca.SX) -> Term:
    return Term(advance=value)
