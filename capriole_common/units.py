"""A robot's natural units. Weights, margins and gains are stated in them, so that they suit any size of robot."""

import math
from dataclasses import dataclass

from capriole_common.conventions import EARTH_GRAVITY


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

    @classmethod
    def of(cls, mass: float, length: float) -> "Units":
        """Those of a robot of this mass, in kg, whose thigh and shank add up to this length, in m."""
        time, force = math.sqrt(length / EARTH_GRAVITY), mass * EARTH_GRAVITY
        speed = length / time
        return cls(mass, length, time, speed, 1 / time, force, force * length, mass * speed, mass * speed * length)

    def gains(self, kp: float, kd: float) -> tuple[float, float]:
        """A joint's stiffness and damping, from these units to N·m/rad and N·m·s/rad."""
        return kp * self.torque, kd * self.torque * self.time
