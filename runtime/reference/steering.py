"""The speeds that the operator asks for."""

import math
from typing import NamedTuple

from capriole_common.units import Units

STEERING_LIFE = 0.5  # s for which a command counts

Velocity = tuple[float, float, float]  # forward and left in m/s, and turn in rad/s
STILL: Velocity = (0.0, 0.0, 0.0)


class TopSpeeds(NamedTuple):
    """m/s and rad/s. A faster command is cut to these."""

    forward: float
    backward: float
    sideways: float
    turn: float

    @classmethod
    def of(cls, units: Units) -> "TopSpeeds":
        return cls(0.8 * units.speed, 0.35 * units.speed, 0.3 * units.speed, 0.35 * units.rate)


class Steering:
    """The operator's last command, for as long as it is fresh."""

    def __init__(self, units: Units) -> None:
        self.top_speeds, self._velocity, self._age = TopSpeeds.of(units), STILL, 0.0

    def give(self, forward: float, left: float, turn: float) -> None:
        top, self._age = self.top_speeds, 0.0
        if math.isfinite(forward) and math.isfinite(left) and math.isfinite(turn):
            self._velocity = (
                min(max(forward, -top.backward), top.forward),
                min(max(left, -top.sideways), top.sideways),
                min(max(turn, -top.turn), top.turn),
            )
        else:
            self._velocity = STILL

    def take(self, dt: float) -> Velocity:
        """Call on every tick."""
        self._age += dt
        return self._velocity if self._age <= STEERING_LIFE else STILL
