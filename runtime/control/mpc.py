"""The full centroidal MPC, with inverse dynamics at every tick."""

from dataclasses import replace
from time import perf_counter

from runtime.control.controller import Controller
from runtime.control.pd import JointPd
from runtime.control.tracker import Tracker
from runtime.loaded_plan import LoadedPlan
from runtime.settings import Settings
from runtime.signals import Signals

_ROUNDING = 1e-6  # s


class CentroidalMpc(Controller):
    def __init__(self, signals: Signals, tracker: Tracker, plan: LoadedPlan, settings: Settings) -> None:
        super().__init__(signals, tracker, plan, settings)
        self._phases, self._mass = signals.phases, tracker.memory.mass
        self._fallback = JointPd(signals, tracker, plan, replace(settings, feedforward=True))
        self.fallbacks = 0  # ticks flown on the plan's torques and PD

    @property
    def force_scale(self) -> float:
        return self._mass.ratio  # type: ignore[no-any-return]

    def reset(self) -> None:
        self._tracker.drop_correction()
        self._solved = False
        self._slot, self._age = 0, 0.0

    def command(self, late: bool) -> None:
        self.solve_seconds = None
        self._age += self._phases.dt
        if late:
            self.reset()
        elif self._is_due():
            began = perf_counter()
            self._solved = self._tracker.correct()
            self.solve_seconds, self._age = perf_counter() - began, 0.0
        if self._solved:
            self._tracker.command()
        else:
            self.fallbacks += 1
            self._fallback.command(late)

    def _is_due(self) -> bool:
        """A solve is due at each of the plan's knots, whenever a contact changes, and as often if the clock waits."""
        phases, rate, last_slot = self._phases, self._settings.mpc_hz, self._slot
        self._slot = int((phases.clock + phases.lead) * rate)
        return phases.changed or not self._solved or self._slot != last_slot or self._age > 1 / rate - _ROUNDING
