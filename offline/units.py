"""A robot's natural units. Weights and margins are stated in them, so that they suit any size of robot."""

from dataclasses import dataclass

import numpy as np

from offline.motion.motion import EARTH_GRAVITY
from robots.robot import Robot


@dataclass(frozen=True)
class Units:
    """For the Mini Cheetah: 0.40 m, 2.0 m/s, 4.9 rad/s, 87 N, 35 N·m, 18 N·s and 7.2 N·m·s."""

    length: float
    speed: float
    rate: float
    force: float
    torque: float
    momentum: float
    angular_momentum: float


def units_of(robot: Robot) -> Units:
    length, weight = robot.leg_length, robot.mass * EARTH_GRAVITY
    speed = float(np.sqrt(EARTH_GRAVITY * length))
    return Units(
        length, speed, speed / length, weight, weight * length, robot.mass * speed, robot.mass * speed * length
    )
