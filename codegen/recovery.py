"""The poses by which a fallen robot gets back on to its belly, from its geometry and its joints' ranges.

One side's thighs swing over the back and lever the trunk on to its other side, as in MIT's Cheetah-Software. That
controller then lets the trunk's momentum finish the roll, which takes 1.5 rad of abduction. Here the lower legs finish
it, so the trunk is propped all the way, and 0.8 rad is enough.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from capriole_common.conventions import Array
from robots.robot import Robot

_RANGE_MARGIN = 0.03  # rad


class Leg(NamedTuple):
    """A leg's shape in radians, whatever its joints' signs and zeros. A joint stops short at the end of its range."""

    spread: float  # outwards
    thigh: float  # from straight down, towards where the knee points: at π it is over the back
    bend: float  # of the knee, from straight


# The side that the robot rolls over, and the other side. The angles were refined in MuJoCo for the least rate of the
# trunk, on the three built-in robots with and without housings round their hips, and on Unitree's model of the Go2.
_ROLL = (
    (Leg(-0.05, 1.0, 2.3), Leg(0.1, 2.3, 2.0)),  # the far legs find the ground,
    (Leg(0.7, 2.0, 2.45), Leg(0.7, 2.9, 1.0)),  # and straighten
    (Leg(0.3, 2.1, 2.5), Leg(0.75, 3.2, 1.25)),  # on its side, with the near knees behind its back
    (Leg(-0.7, 2.35, 2.05), Leg(0.0, 0.85, 1.95)),  # those push, and the far legs come round to catch it
    (Leg(-0.45, 2.35, 2.45), Leg(0.2, 0.95, 2.1)),  # and let it down
)
_FLAT = Leg(
    1.05, 1.95, 0.0
)  # spread so that it can fold without lifting the trunk; a higher thigh would cross the back


def recovery_poses(robot: Robot) -> dict[str, Any]:
    """For controller.json. The first of `rolls` is over the right side, and the second over the left."""
    widest = _widest_spread(robot)
    roll = [[leg._replace(spread=min(leg.spread, widest)) for leg in pair] for pair in _ROLL]
    rolls = [[_angles(robot, pair[::order] * 2).tolist() for pair in roll] for order in (1, -1)]
    spread = _angles(robot, [_FLAT] * 4)
    outwards = np.sign(spread - _angles(robot, [_FLAT._replace(spread=0.0)] * 4))
    return {"fold": robot.fold.tolist(), "spread": spread.tolist(), "outwards": outwards.tolist(), "rolls": rolls}


def _widest_spread(robot: Robot) -> float:
    """At which a thigh that is over the back still clears the trunk's edge."""
    pivot, hip = robot.stand_points[1, :2, 1:]
    across, up = robot.solids[0].points[:, 1:].max(axis=0) - pivot
    room = (hip[0] - pivot[0] - robot.leg_radius) / math.hypot(across, up)
    return max(math.asin(room) - math.atan2(across, up), 0.0) if abs(room) < 1 else math.inf


def _angles(robot: Robot, legs: Sequence[Leg]) -> Array:
    q = robot.stand.reshape(4, 3).copy()
    for angles, leg, points, axes in zip(q, legs, robot.stand_points, robot.stand_axes.reshape(4, 3, 3), strict=True):
        thigh, shank = np.diff(points[1:], axis=0)
        knee_way = np.sign(thigh[0] - shank[0])
        upper, lower = (math.atan2(knee_way * link[0], -link[2]) for link in (thigh, shank))
        outwards = np.sign(points[3, 1] - robot.stand_points[:, 3, 1].mean())
        signs = np.sign([outwards * axes[0, 0], -knee_way * axes[1, 1], knee_way * axes[2, 1]])
        angles += signs * (np.array(leg) - [0.0, upper, upper - lower])
    return np.clip(q.ravel(), robot.lower + _RANGE_MARGIN, robot.upper - _RANGE_MARGIN)
