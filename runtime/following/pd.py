"""Joint PD on the plan, with or without its torques."""

from firmware_bridge.messages import KD, KP, TAU_FF
from runtime.description import Description
from runtime.following.time_shift import Timing
from runtime.library import Library
from runtime.settings import Settings


class JointPd:
    weighs = False
    solve_seconds: float | None = None

    def __init__(self, library: Library, plan: Description, settings: Settings) -> None:
        self._c, self._state, self._joints = library.c, library.state, library.view(library.state.joints)
        self._gains = plan.units.gains(settings.pd_kp, settings.pd_kd)
        self._feedforward = settings.feedforward

    def reset(self) -> None:
        """It has no memory."""

    def command(self, timing: Timing, dt: float, late: bool) -> None:
        self._c.capriole_follow(self._state)
        self._joints[KP], self._joints[KD] = self._gains
        if not self._feedforward:
            self._joints[TAU_FF] = 0
