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


_OUT, _SHUT = 1.05, 2.75
# The side that the robot rolls over, and the other side.
_ROLL = (
    (Leg(-0.45, 1.6, _SHUT), Leg(_OUT, 3.1, _SHUT)),
    (Leg(0.0, 1.6, _SHUT), Leg(_OUT, 3.3, 1.2)),
    (Leg(0.0, 2.6, _SHUT), Leg(_OUT, 3.3, 1.2)),
    (Leg(-_OUT, 2.8, _SHUT), Leg(0.0, 1.1, 2.1)),
    (Leg(0.0, 2.5, _SHUT), Leg(0.0, 1.4, _SHUT)),
)


def recovery_poses(robot: Robot) -> dict[str, Any]:
    """For controller.json. The first of `rolls` is over the right side, and the second over the left."""
    spread = robot.fold.copy()
    spread[::3] = _angles(robot, [Leg(_OUT, 0.0, 0.0)] * 4)[::3]
    rolls = [[_angles(robot, pair[::order] * 2).tolist() for pair in _ROLL] for order in (1, -1)]
    return {"fold": robot.fold.tolist(), "spread": spread.tolist(), "rolls": rolls}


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
