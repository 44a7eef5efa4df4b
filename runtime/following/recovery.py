"""From a fall to lying on the belly with the legs folded: fold, see how the trunk lies, roll, and see again."""

import math
from collections.abc import Sequence

import numpy as np

from capriole_common.conventions import Array
from capriole_common.rotations import up_in_body
from firmware_bridge.messages import ANGLES, GYRO, QUAT_WXYZ
from runtime.description import Description
from runtime.following.lying import Moves, gathering

ROLLS = 3  # before it gives up
UPRIGHT, ON_ITS_BACK = math.radians(30), math.radians(150)  # of tilt
# In the robot's units:
STILL_RATE, STILL_TIME = 0.1, 0.5  # of the trunk, before its tilt is judged
PATIENCE = 10.0  # for that


class Recovery:
    """When it is `done` the robot can stand up. If it has a `failure`, the legs are to be given up."""

    def __init__(self, plan: Description, values: Sequence[float]) -> None:
        self._plan, q = plan, np.array(values[ANGLES])
        upright = not plan.gravity or _lie(values)[0] < UPRIGHT
        self._moves = Moves(plan, q, gathering(plan, q) if upright else [plan.fold])
        self._rolls, self._side = 0, 0
        self._still = self._waited = 0.0
        self.done = self._moves.done
        self.failure: str | None = None

    def command(self, values: Sequence[float], dt: float, joints: Array) -> None:
        self._moves.command(values, dt, joints)
        if self.done or not self._moves.done:
            return
        units = self._plan.units
        self._waited += dt
        self._still = self._still + dt if math.hypot(*values[GYRO]) < STILL_RATE * units.rate else 0.0
        if self._still > STILL_TIME * units.time:
            self._still = self._waited = 0.0
            self._decide(*_lie(values))
        elif self._waited > PATIENCE * units.time:
            self.failure = "could not get up: the trunk does not come to rest; put the robot down on level ground"

    def _decide(self, tilt: float, lower_side: int) -> None:
        if tilt < UPRIGHT:
            self.done = True
        elif self._rolls == ROLLS:
            self.failure = (
                f"could not get up: the trunk is still tilted {math.degrees(tilt):.0f}° after {ROLLS} rolls; "
                "free the legs and clear the floor round the robot, or turn it over by hand"
            )
        else:
            # If a roll has left it on its back, something may be in the way on that side.
            self._side = 1 - self._side if self._rolls and tilt > ON_ITS_BACK else lower_side
            self._rolls += 1
            self._moves = Moves(self._plan, self._plan.fold, [*self._plan.rolls[self._side], self._plan.fold])


def _lie(values: Sequence[float]) -> tuple[float, int]:
    """The trunk's tilt, and its lower side: 0 for the right and 1 for the left."""
    ahead, left, up = up_in_body(np.array(values[QUAT_WXYZ]))
    return math.atan2(math.hypot(ahead, left), up), int(left < 0)
