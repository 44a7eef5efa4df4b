"""What the sticks, and a program of the user's, ask of a walking robot. No clock or socket is in here."""

import math
from collections.abc import Callable, Sequence
from enum import Enum, auto

from firmware_bridge.messages import MessageError
from firmware_bridge.steering import Steer, Sticks
from runtime.reference.steering import STILL, Velocity

DEAD_ZONE = 10  # percent of a stick's travel
STICKS_LAST_US = 100_000
STEER_LASTS_US = 250_000
ARMING_US = 200_000  # for which the first button is held before the second counts: a fumble presses both at once


class _Press(Enum):
    SPOILT = auto()  # both buttons must be let go
    RELEASED = auto()
    ARMED = auto()


def _share(percent: int) -> float:
    return math.copysign(min(max(abs(percent) - DEAD_ZONE, 0) / (100 - DEAD_ZONE), 1), percent) + 0.0


class Pilot:
    """`top_speeds` are forward, backward, sideways and turn. `motions` are in their buttons' order.

    `say` tells the operator why a command is not followed. Times are on the robot's clock, but for `wall_us`.
    """

    def __init__(self, top_speeds: Sequence[float], motions: Sequence[str], say: Callable[[str], None]) -> None:
        self._top_speeds, self._motions, self._say = top_speeds, motions, say
        self._sticks, self._sticks_us = STILL, -math.inf
        self._program, self._program_us, self._complaint = STILL, -math.inf, ""
        self._press, self._armed_us = _Press.SPOILT, 0
        self._centred = self._asked_to_centre = False
        self.remote_is_lost = False  # a relay that can tell says so

    def hears_sticks(self, now_us: int) -> bool:
        return now_us - self._sticks_us <= STICKS_LAST_US

    def take_sticks(self, sticks: Sticks) -> str | None:
        """The motion that is asked for, if this completes the press of a jump's two buttons."""
        if not self.hears_sticks(sticks.time_us):
            self._press = _Press.SPOILT
        (ahead, back, sideways, turn), forward = self._top_speeds, _share(sticks.forward)
        self._sticks = (
            forward * (ahead if forward > 0 else back),
            _share(sticks.left) * sideways,
            _share(sticks.turn) * turn,
        )
        self._sticks_us = sticks.time_us
        return self._motion(sticks)

    def _motion(self, sticks: Sticks) -> str | None:
        if not sticks.motion:
            if not sticks.armed:
                self._press = _Press.RELEASED
            elif self._press is _Press.RELEASED:
                self._press, self._armed_us = _Press.ARMED, sticks.time_us
            return None
        press, self._press = self._press, _Press.SPOILT
        if press is not _Press.ARMED or not sticks.armed or sticks.time_us - self._armed_us < ARMING_US:
            return None
        if 0 < sticks.motion <= len(self._motions):
            return self._motions[sticks.motion - 1]
        self._say(f"there is no motion {sticks.motion}; the last is {len(self._motions)}")
        return None

    def take_program(self, data: bytes, now_us: int, wall_us: int) -> None:
        """A bad message stops the robot, as silence does. Its fault is named once, and not for each repeat."""
        self._program, complaint = STILL, self._complaint
        try:
            utime, forward, left, turn = Steer.decode(data)
        except MessageError:
            complaint = "is not a capriole.steer_t"
        else:
            if not math.isfinite(forward + left + turn):
                complaint = "is not finite"
            elif abs(wall_us - utime) > STEER_LASTS_US:
                complaint = "is stale: its utime must be this computer's time, in microseconds"
            else:
                self._program, self._program_us = (forward, left, turn), now_us - max(wall_us - utime, 0)
        if complaint != self._complaint:
            self._complaint = complaint
            self._say(f"a steering message {complaint}; such a message counts as zero")

    def steering(self, now_us: int, walking: bool) -> Velocity:
        """Call at each tick. Sticks that are pushed win over the program, once they have been centred in this walk.

        The remote carries the e-stop, so nothing steers once that is lost.
        """
        has_fallen_silent = math.isfinite(self._sticks_us) and not self.hears_sticks(now_us)
        if self.remote_is_lost or has_fallen_silent:
            return STILL
        if not walking:
            self._centred = self._asked_to_centre = False
            return STILL
        if self.hears_sticks(now_us):
            self._centred |= self._sticks == STILL
            if self._sticks != STILL:
                if not self._centred and not self._asked_to_centre:
                    self._asked_to_centre = True
                    self._say("a stick is pushed; centre them all, and then they will steer")
                return self._sticks if self._centred else STILL
        return self._program if now_us - self._program_us <= STEER_LASTS_US else STILL
