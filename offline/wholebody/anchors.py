"""The equalities of Formulation 2: feet on the terrain at touchdown, the waypoints, and the goal."""

from collections.abc import Iterator

import numpy as np
import pinocchio as pin

from capriole_common import rotations
from capriole_common.conventions import Array
from offline.constraints.footholds import Foothold, resting_height
from offline.motion.motion import Motion
from offline.wholebody import weights
from offline.wholebody.affine import (
    ANGLES,
    ROTATION,
    SPEEDS,
    TRANSLATION,
    TWIST,
    VALUE,
    Rows,
    barrier,
    constant,
    rows,
    variable,
)
from offline.wholebody.points import Points

Footholds = dict[tuple[int, int], Foothold]  # by the touchdown's knot and leg


def footholds(motion: Motion, points: Points, footholds: Footholds) -> Iterator[Rows]:
    size = motion.robot.leg_length
    for (knot, leg), foothold in footholds.items():
        foot = points.feet[knot, leg]
        # The ground is read inside the patch, so that a foot which has strayed over an edge is not led down it.
        inside = np.clip(foot[:2, VALUE], foothold.lower, foothold.upper)
        ground = np.append(inside, resting_height(motion.robot, motion.terrain, inside))
        yield rows(motion.terrain.normal(inside)[None] @ (foot - constant(ground)) / (weights.FOOTING * size), knot)


def patch_edges(motion: Motion, points: Points, footholds: Footholds) -> Iterator[Rows]:
    """Barriers that keep each foothold on its patch."""
    for (knot, leg), foothold in footholds.items():
        if np.isfinite(foothold.lower).all():
            xy = points.feet[knot, leg, :2]
            outside = np.vstack([constant(foothold.lower) - xy, xy - constant(foothold.upper)])
            yield barrier(outside / (weights.CLEARANCE_BARRIER * motion.robot.leg_length), knot)


def poses(motion: Motion, x: Array, goal_height: float) -> Iterator[Rows]:
    unit, last = motion.robot.units, motion.intervals
    goal = np.append(motion.goal.position, goal_height)[: 0 if motion.adrift else 3 if motion.ends_at_rest else 2]
    waypoints = [(motion.knot_of(point), point.position, point.rpy) for point in motion.waypoints]
    for knot, position, rpy in [*waypoints, (last, goal, motion.goal.rpy)]:
        miss = constant(x[knot, : len(position)] - position)
        miss[:, TRANSLATION] = rotations.matrix(x[knot, 3:7])[: len(position)]
        yield rows(miss / (weights.POSITION * unit.length), knot)
        if rpy is not None:
            error = rotations.matrix(rotations.from_rpy(rpy)).T @ rotations.matrix(x[knot, 3:7])
            turn = constant(pin.log3(error))
            turn[:, ROTATION] = pin.Jlog3(error)
            yield rows(turn / weights.ORIENTATION, knot)
    speeds = variable(x[last, 25:], SPEEDS) / unit.rate
    if motion.adrift:
        # The momentum stays zero, so still joints mean a still trunk. Asking for both would be ill-conditioned.
        yield rows(speeds / weights.FINAL_SPEED, last)
        yield rows(variable(x[last, 7:19] - motion.robot.stand, ANGLES) / weights.FINAL_JOINT_ANGLE, last)
    elif motion.ends_at_rest:
        trunk = weights.FINAL_SPEED * np.repeat([unit.speed, unit.rate], 3)
        yield rows(variable(x[last, 19:25], TWIST) / trunk[:, None], last)
        yield rows(speeds / weights.FINAL_JOINT_SPEED, last)
