"""The robot's own units, in which every weight, gain and threshold is stated."""

import math
from dataclasses import dataclass

from robots.robot import Robot

EARTH_GRAVITY = 9.81  # m/s²: a robot is built for it, whatever the motion's gravity


@dataclass(frozen=True)
class Scales:
    """For the Mini Cheetah: 0.40 m, 0.20 s, 2.0 m/s, 87 N and 35 N·m."""

    mass: float
    length: float  # of a leg

    @classmethod
    def of(cls, robot: Robot) -> "Scales":
        return cls(robot.mass, robot.leg_length)

    @property
    def time(self) -> float:
        return math.sqrt(self.length / EARTH_GRAVITY)

    @property
    def speed(self) -> float:
        return self.length / self.time

    @property
    def force(self) -> float:
        return self.mass * EARTH_GRAVITY

    @property
    def torque(self) -> float:
        return self.force * self.length
