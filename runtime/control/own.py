"""A user's controller as the control stage."""

from firmware_bridge.messages import Q_LAND
from runtime.control.controller import Controller
from runtime.control.tracker import Tracker
from runtime.interface import Policy, drive_rows, reading
from runtime.loaded_plan import LoadedPlan
from runtime.settings import Settings
from runtime.signals import Signals


class OwnController(Controller):
    follows_reference = False  # it may reach the goal in a way of its own

    def __init__(
        self, signals: Signals, tracker: Tracker, plan: LoadedPlan, settings: Settings, policy: Policy
    ) -> None:
        super().__init__(signals, tracker, plan, settings)
        self._policy = policy

    def reset(self) -> None:
        self._time_us: int | None = None  # since the motion's start
        if callable(reset := getattr(self._policy, "reset", None)):
            reset()

    def command(self, late: bool) -> None:
        signals = self._signals
        self._time_us = 0 if self._time_us is None else self._time_us + round(1e6 * signals.phases.dt)
        sensors = reading(signals, signals.state, signals.own_contact)
        signals.joints[:Q_LAND] = drive_rows(self._policy(sensors, 1e-6 * self._time_us))
