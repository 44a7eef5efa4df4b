"""Inertia shaping: the robot's inertia, which is its equimomental ellipsoid, changes with where the feet are put.

Each thigh and shank is a rod with its true mass, centre and spread. Inertias and momenta are per unit mass.
"""

from types import SimpleNamespace
from typing import Any

import casadi as ca
import numpy as np

from capriole_common import symbolic_rotations
from offline.centroidal import weights
from offline.centroidal.body import split
from offline.centroidal.leg_shape import leg_shape
from offline.centroidal.legs import knee_from_hip
from offline.centroidal.program import Term
from offline.motion.motion import Motion


def rods(motion: Motion, leg: int) -> SimpleNamespace:
    """The leg's shape, with `masses`: the M for which Σ m x xᵀ = P M Pᵀ, where P is its hip, knee and foot."""
    robot, masses = motion.robot, np.zeros((3, 3))
    points = robot.leg_points(np.concatenate([[0, 0, 0, 0, 0, 0, 1], motion.start.joints]))[leg, 1:]
    for link, (start, along) in enumerate(zip(points, np.diff(points, axis=0), strict=False)):
        solid = robot.data.oMi[3 + 3 * leg + link].act(robot.model.inertias[3 + 3 * leg + link])
        centre = (solid.lever - start) @ along / (along @ along)
        spread = np.trace(solid.inertia) / 2 * (along @ along) - along @ solid.inertia @ along
        ends, apart = np.array([1 - centre, centre]), np.array([1, -1]) / (along @ along)
        masses[link : link + 2, link : link + 2] += solid.mass * np.outer(ends, ends) + spread * np.outer(apart, apart)
    return SimpleNamespace(**vars(leg_shape(motion, leg)), masses=masses / robot.mass, first_foot=points[2])


def one_leg(leg: Any, body: ca.SX, com_body: ca.SX, omega: ca.SX, foot: ca.SX, velocity: ca.SX, share: ca.SX) -> Term:
    """`share` is what a leg adds to the starting pose's Σ m x xᵀ (its upper triangle), and then its own momentum."""
    com, com_velocity, _, orientation = split(body)
    place, rate, masses = ca.SX.sym("place", 3), ca.SX.sym("rate", 3), ca.reshape(leg.masses, 3, 3)
    hip = leg.origin + ca.vertcat(0, leg.offset, 0) - com_body
    points = ca.horzcat(hip, hip + knee_from_hip(leg, place + com_body - leg.origin), place)
    spread = points @ masses @ points.T
    added = spread - ca.substitute(spread, place, leg.first_foot - com_body)
    moving = ca.reshape(ca.jtimes(ca.vec(points), place, rate), 3, 3)
    found = ca.vertcat(added[ca.Sparsity.upper(3)].nz[:], ca.sum2(ca.cross(points @ masses, moving, 1)))
    seen = symbolic_rotations.to_body(orientation, foot - com)
    seen_rate = symbolic_rotations.to_body(orientation, velocity - com_velocity) - ca.cross(omega, seen)
    found = ca.substitute(found, ca.vertcat(place, rate), ca.vertcat(seen, seen_rate))
    return Term(equal=[(share - found) / leg.length**2])


def whole(unit: Any, body: ca.SX, start: ca.SX, shares: ca.SX, inertia: ca.SX, legs: ca.SX) -> Term:
    """The inertia and the legs' momentum are the four shares' sum. They are chosen to turn with little momentum."""
    total = ca.sum2(ca.reshape(shares, 9, 4))
    added = ca.triu2symm(ca.SX(ca.Sparsity.upper(3), total[:6]))
    shaped = ca.vertcat(start + ca.vec(ca.trace(added) * np.eye(3) - added), total[6:])
    return Term(
        cost=ca.sumsqr(split(body)[2] / (weights.SHAPED_MOMENTUM * unit.speed * unit.length)),
        equal=[(ca.vertcat(inertia, legs) - shaped) / unit.length**2],
    )
