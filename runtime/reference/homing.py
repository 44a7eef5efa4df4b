"""The steering that takes the trot to a place and a heading."""

import cmath
import math
from typing import Any, NamedTuple

from capriole_common.units import Units
from runtime.reference.steering import Velocity

# In the robot's units:
RETURN_TIME = 1.0  # in which it aims to be there
RETURN_SPEED = 0.3  # the fastest on the way
STOPPING_TIME = 0.8  # for which it goes on after its steering ends


class Way(NamedTuple):
    """What is left to go, from where the trot would come to rest."""

    ahead: complex  # forward + i left, in m
    turn: float
    units: Units

    @classmethod
    def of(cls, shift: complex, heading: float, stride: Any, units: Units) -> "Way":
        """`shift` is from the trunk. It and `heading` are in the estimator's frame."""
        (forward, left, turning), stopping = stride.velocity, STOPPING_TIME * units.time
        ahead = shift * cmath.rect(1, -stride.heading) - stopping * complex(forward, left)
        return cls(ahead, math.remainder(heading - stride.heading - stopping * turning, math.tau), units)

    @property
    def size(self) -> float:
        """In leg lengths or radians, whichever is more."""
        return max(abs(self.ahead) / self.units.length, abs(self.turn))

    def steering(self, speed: float = RETURN_SPEED) -> Velocity:
        units, time = self.units, RETURN_TIME * self.units.time
        velocity = self.ahead / max(time, abs(self.ahead) / (speed * units.speed))
        return velocity.real, velocity.imag, math.copysign(min(abs(self.turn) / time, speed * units.rate), self.turn)
