"""Joint PD on the plan, with or without its torques."""

from firmware_bridge.messages import KD, KP, TAU_FF
from runtime.control.controller import Controller
from runtime.control.tracker import Tracker
from runtime.loaded_plan import LoadedPlan
from runtime.settings import Settings
from runtime.signals import Signals


class JointPd(Controller):
    def __init__(self, signals: Signals, tracker: Tracker, plan: LoadedPlan, settings: Settings) -> None:
        super().__init__(signals, tracker, plan, settings)
        self._gains = plan.description.units.gains(settings.pd_kp, settings.pd_kd)

    def command(self, late: bool) -> None:
        joints = self._signals.joints
        self._tracker.feed_forward()
        joints[KP], joints[KD] = self._gains
        if not self._settings.feedforward:
            joints[TAU_FF] = 0
