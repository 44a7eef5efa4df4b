"""The full centroidal MPC, with inverse dynamics at every tick."""

from dataclasses import replace
from time import perf_counter

from runtime.description import Description
from runtime.following.pd import JointPd
from runtime.following.time_shift import Timing
from runtime.library import Library
from runtime.settings import Settings

_ROUNDING = 1e-6  # s


class CentroidalMpc:
    weighs = True

    def __init__(self, library: Library, plan: Description, settings: Settings) -> None:
        self._c, self._state, self._settings = library.c, library.state, settings
        state, units = library.state, plan.units
        state.weight, state.friction, state.iteration_cap = units.force, plan.friction, settings.iteration_cap
        state.early_share, state.probe_force = settings.early_share, settings.probe_force * units.force
        state.swing_gains = units.gains(settings.swing_kp, settings.swing_kd)
        state.stance_gains = units.gains(settings.stance_kp, settings.stance_kd)
        state.landing_kd = units.gains(0, settings.landing_kd)[1]
        self._fallback = JointPd(library, plan, replace(settings, feedforward=True))
        self.solve_seconds: float | None = None
        self.fallbacks = 0  # ticks flown on the plan's torques and PD
        self.reset()

    def reset(self) -> None:
        self._c.capriole_forget(self._state)
        self._solved = False
        self._slot, self._age = 0, 0.0

    def command(self, timing: Timing, dt: float, late: bool) -> None:
        self.solve_seconds = None
        self._age += dt
        if late:
            self.reset()
        elif self._is_due(timing):
            self._solve()
        if self._solved:
            self._c.capriole_command(self._state)
        else:
            self.fallbacks += 1
            self._fallback.command(timing, dt, late)

    def _is_due(self, timing: Timing) -> bool:
        """In step with the plan's knots, at once when a contact changes, and on time while the clock waits."""
        if self._solved and timing.all_late:
            return False  # no leg would take the answer
        rate, last_slot = self._settings.mpc_hz, self._slot
        self._slot = int((timing.clock + self._state.lead) * rate)
        return timing.changed or not self._solved or self._slot != last_slot or self._age > 1 / rate - _ROUNDING

    def _solve(self) -> None:
        began = perf_counter()
        self._solved = self._c.capriole_solve(self._state) == self._c.CAPRIOLE_SOLVED
        self.solve_seconds, self._age = perf_counter() - began, 0.0
