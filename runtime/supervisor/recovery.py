"""From a fall to lying on the belly with the legs folded: see how the trunk lies, roll, and see again."""

import math
from collections.abc import Sequence

import numpy as np

from capriole_common.conventions import Array
from capriole_common.rotations import up_in_body
from firmware_bridge.messages import ANGLES, GYRO, QUAT_WXYZ
from runtime.description import Description
from runtime.supervisor.lying import Moves, caught_leg, gathering

TRIES = 4  # before it gives up
UPRIGHT, LEANING, ON_ITS_BACK = map(math.radians, (25, 70, 135))  # of tilt
PUSH = 3  # the pose of a roll from which a trunk that only leans is righted
# In the robot's units:
STILL_RATE, STILL_TIME = 0.1, 0.5  # of the trunk, before its tilt is judged
PATIENCE = 10.0  # for that


class Recovery:
    """When it is `done` the robot can stand up. If it has a `failure`, the legs are to be given up."""

    def __init__(self, plan: Description, values: Sequence[float]) -> None:
        self._plan, self.tries, self._side = plan, 0, 0
        self._still = self._waited = 0.0
        self._try(values)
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
            self._decide(values)
        elif self._waited > PATIENCE * units.time:
            self.failure = "could not get up: the trunk does not come to rest; put the robot down on level ground"

    def _decide(self, values: Sequence[float]) -> None:
        tilt, problem = _lie(values)[0], caught_leg(self._plan, values)
        if not problem and tilt > UPRIGHT:
            problem = f"the trunk is still tilted {math.degrees(tilt):.0f}°; clear the floor, or turn it over by hand"
        if not problem:
            self.done = True
        elif self.tries < TRIES:
            self._try(values)
        else:
            self.failure = f"could not get up in {TRIES} tries: {problem}"

    def _try(self, values: Sequence[float]) -> None:
        plan, q, (tilt, lower_side) = self._plan, np.array(values[ANGLES]), _lie(values)
        # If a roll has left it on its back, something may be in the way, so the next is over the other side.
        self._side = 1 - self._side if self.tries and tilt > ON_ITS_BACK else lower_side
        if tilt > UPRIGHT and plan.gravity:
            poses = [*plan.rolls[self._side, PUSH if tilt < LEANING and not self.tries else 0 :], plan.fold]
        elif self.tries:
            parted = q.copy()  # legs that have crossed come apart when none is spread
            parted[::3] = plan.fold[::3]
            poses = [parted, plan.fold]
        else:
            poses = gathering(plan, q)
        self._moves = Moves(plan, q, poses)
        self.tries += 1


def _lie(values: Sequence[float]) -> tuple[float, int]:
    """The trunk's tilt, and its lower side: 0 for the right and 1 for the left."""
    ahead, left, up = up_in_body(np.array(values[QUAT_WXYZ]))
    return math.atan2(math.hypot(ahead, left), up), int(left < 0)
