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


def rods(motion: Motion) -> SimpleNamespace:
    """The four legs' numbers, a leg after a leg."""
    legs = [_rods(motion, leg) for leg in range(4)]
    return SimpleNamespace(
        **{name: [leg[name] for leg in legs] for name in legs[0]}, speed=[motion.robot.units.speed] * 4
    )


def _rods(motion: Motion, leg: int) -> dict[str, Any]:
    """The leg's shape, with `masses`: the M for which Σ m x xᵀ = P M Pᵀ, where P is its hip, knee and foot."""
    robot, masses = motion.robot, np.zeros((3, 3))
    points = robot.leg_points(np.concatenate([[0, 0, 0, 0, 0, 0, 1], motion.start.joints]))[leg, 1:]
    for link, (start, along) in enumerate(zip(points, np.diff(points, axis=0), strict=False)):
        solid = robot.data.oMi[3 + 3 * leg + link].act(robot.model.inertias[3 + 3 * leg + link])
        centre = (solid.lever - start) @ along / (along @ along)
        spread = np.trace(solid.inertia) / 2 * (along @ along) - along @ solid.inertia @ along
        ends, apart = np.array([1 - centre, centre]), np.array([1, -1]) / (along @ along)
        masses[link : link + 2, link : link + 2] += solid.mass * np.outer(ends, ends) + spread * np.outer(apart, apart)
    return vars(leg_shape(motion, leg)) | {"masses": masses / robot.mass, "first_foot": points[2]}


def _share(leg: Any, body: ca.SX, com_body: ca.SX, omega: ca.SX, foot: ca.SX, velocity: ca.SX) -> ca.SX:
    """What a leg adds to the starting pose's inertia, and then its own momentum."""
    com, com_velocity, _, orientation = split(body)
    place, rate, masses = ca.SX.sym("place", 3), ca.SX.sym("rate", 3), ca.reshape(leg.masses, 3, 3)
    hip = leg.origin + ca.vertcat(0, leg.offset, 0) - com_body
    points = ca.horzcat(hip, hip + knee_from_hip(leg, place + com_body - leg.origin), place)
    spread = points @ masses @ points.T
    added = spread - ca.substitute(spread, place, leg.first_foot - com_body)
    moving = ca.reshape(ca.jtimes(ca.vec(points), place, rate), 3, 3)
    found = ca.vertcat(ca.vec(ca.trace(added) * np.eye(3) - added), ca.sum2(ca.cross(points @ masses, moving, 1)))
    seen = symbolic_rotations.to_body(orientation, foot - com)
    seen_rate = symbolic_rotations.to_body(orientation, velocity - com_velocity) - ca.cross(omega, seen)
    return ca.substitute(found, ca.vertcat(place, rate), ca.vertcat(seen, seen_rate))


def shaping(four: Any, feet: ca.SX, velocities: ca.SX, start: ca.SX, shaped: ca.SX, **trunk: ca.SX) -> Term:
    """`shaped`, the inertia and the legs' momentum, has the legs' shares. It is chosen to turn with little momentum."""
    total, parts = ca.vertcat(start, 0, 0, 0), {name: ca.vertsplit_n(value, 4) for name, value in vars(four).items()}
    for number, (foot, velocity) in enumerate(zip(ca.vertsplit(feet, 3), ca.vertsplit(velocities, 3), strict=True)):
        leg = SimpleNamespace(**{name: part[number] for name, part in parts.items()})
        total += _share(leg, foot=foot, velocity=velocity, **trunk)
    cost = ca.sumsqr(split(trunk["body"])[2] / (weights.SHAPED_MOMENTUM * leg.speed * leg.length))
    return Term(cost=cost, equal=[(shaped - total) / leg.length**2])
