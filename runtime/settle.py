"""After a motion, decide whether to step.

The trunk can lean out a small error over feet that stay put. If the feet are far from their planned places, the
robot steps on the spot, and the MPC's choice of footholds walks them there.
"""

import math

from runtime.description import Description
from runtime.library import Library

# In the robot's units:
MISPLACED_STANCE = 0.1  # worth steps, if the middle of the feet is this far from its place
MISPLACED_FOOT = 0.2  # or if one foot is
CALM_SPEED = 0.1
PAUSE = 0.25  # before the first steps, and between rounds


class Settling:
    def __init__(self, library: Library, plan: Description, rounds: int) -> None:
        self._units, self._rounds, state = plan.units, rounds, library.state
        self._feet, self._places = library.view(state.body.foot), library.view(state.now.foot).reshape(4, 3)
        self._velocity = library.view(state.filter.mean)[1]
        self._paused = 0.0

    def should_step(self, dt: float) -> bool:
        """Ask at each tick of standing."""
        units = self._units
        self._paused += dt
        if not self._rounds or self._paused < PAUSE * units.time:
            return False
        if math.hypot(*self._velocity.tolist()) > CALM_SPEED * units.speed:
            return False
        misses = [complex(x, y) / units.length for x, y, _ in (self._feet - self._places).tolist()]
        misplaced = abs(sum(misses)) / 4 > MISPLACED_STANCE or max(map(abs, misses)) > MISPLACED_FOOT
        self._rounds, self._paused = self._rounds - 1 if misplaced else 0, 0.0
        return misplaced
