"""After a motion, decide whether to step.

The trunk can lean out a small error over feet that stay put. If the feet are far from their planned places, the
robot steps on the spot, and the MPC's choice of footholds walks them there.
"""

import numpy as np

from runtime.description import Description
from runtime.library import Library

# In the robot's units:
MISPLACED = 0.12  # a foot this far from its place is worth a step
CALM_SPEED = 0.05
PAUSE = 0.25  # before the first steps, and between rounds


class Settling:
    def __init__(self, library: Library, plan: Description, rounds: int) -> None:
        self._plan, self._rounds = plan, rounds if plan.settle else 0
        self._feet, self._velocity = library.view(library.state.body.foot), library.view(library.state.filter.mean)[1]
        self._paused = 0.0

    def should_step(self, dt: float) -> bool:
        """Ask at each tick of standing."""
        units = self._plan.units
        self._paused += dt
        if not self._rounds or self._paused < PAUSE * units.time:
            return False
        if self._velocity @ self._velocity > (CALM_SPEED * units.speed) ** 2:
            return False
        misplaced = np.hypot(*(self._feet - self._plan.end_feet).T[:2]).max() > MISPLACED * units.length
        self._rounds, self._paused = self._rounds - 1 if misplaced else 0, 0.0
        return bool(misplaced)
