"""A robot's natural units. Weights, margins and gains are stated in them, so that they suit any size of robot."""

import math
from dataclasses import dataclass

from robots.robot import Robot

EARTH_GRAVITY = 9.81  # m/s²: a robot is built for it, whatever the motion's gravity


@dataclass(frozen=True)
class Units:
    """The comments give the Mini Cheetah's."""

    mass: float  # 8.9 kg
    length: float  # 0.40 m: of a leg
    time: float  # 0.20 s
    speed: float  # 2.0 m/s
    rate: float  # 4.9 rad/s
    force: float  # 87 N
    torque: float  # 35 N·m
    momentum: float  # 18 N·s
    angular_momentum: float  # 7.2 N·m·s


def units_of(robot: Robot) -> Units:
    mass, length = robot.mass, robot.leg_length
    time, force = math.sqrt(length / EARTH_GRAVITY), mass * EARTH_GRAVITY
    speed = length / time
    return Units(mass, length, time, speed, 1 / time, force, force * length, mass * speed, mass * speed * length)
