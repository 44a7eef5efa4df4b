"""What goes wrong in a drive, judged from the simulator's own state, by the rules of one motion's verdict."""

from collections.abc import Callable

import numpy as np

from capriole.simulation.plant.physics import Plant
from capriole.simulation.verdict import missed_goal
from capriole_common import rotations
from capriole_common.conventions import Array
from runtime.modes import Mode
from trajectories.trajectory import Trajectory

_FALLEN = 0.5  # the cosine of the trunk's tilt
_ONE_BLOW = 1.0  # s: touches that are nearer together than this are told once
_STANDING = (Mode.READY, Mode.HOLD, Mode.WALK)


class Referee:
    """`tell` is given each failure, in words."""

    def __init__(self, plant: Plant, tell: Callable[[str], None]) -> None:
        self._plant, self._tell = plant, tell
        self.failures: list[str] = []
        self.falls: list[str] = []  # those of the failures after which the robot cannot go on
        self._down, self._last_touch = False, -np.inf

    def check_touch(self, time: float, mode: Mode) -> None:
        """Call on every tick. A robot that lies down, stands up or gets up may touch with any part."""
        if (part := self._plant.struck) and not self._down and (mode in _STANDING or mode is Mode.EXECUTE):
            if time - self._last_touch > _ONE_BLOW:
                self._fail(time, f"{part} touched the ground or an obstacle")
            self._last_touch = time

    def check_fall(self, time: float, mode: Mode, fault: str | None, q: Array) -> bool:
        """Whether it has just fallen. A flip is upside down too, but in the air."""
        overturned = rotations.matrix(q[3:7])[2, 2] < _FALLEN and (mode in _STANDING or self._plant.struck)
        fall = fault or ("the robot has toppled" if overturned else None)
        if fall and not self._down:
            self._fail(time, fall, "it fell: ")
            self.falls.append(self.failures[-1])
            self._down = True
            return True
        self._down = self._down and (fall is not None or mode not in _STANDING)
        return False

    def check_goal(self, time: float, name: str, plan: Trajectory, start: Array, end: Array) -> None:
        """At the end of a trick, with the configurations in which it began and ended."""
        for miss in missed_goal(plan, start, end):
            self._fail(time, f"{name} {miss}")

    def _fail(self, time: float, failure: str, lead: str = "") -> None:
        self.failures.append(f"at {time:.2f} s: {failure}")
        self._tell(lead + failure)
