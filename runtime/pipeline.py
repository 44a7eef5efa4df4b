"""The four stages, joined:

sensors -> estimation -> contact -> reference -> control -> command
"""

from collections.abc import Callable, Sequence
from functools import partial

from firmware_bridge.messages import Q_LAND
from runtime.contact.contact import Contact
from runtime.control.baselines.convex import ConvexMpc
from runtime.control.controller import Controller
from runtime.control.mpc import CentroidalMpc
from runtime.control.own import OwnController
from runtime.control.pd import JointPd
from runtime.control.tracker import Tracker
from runtime.estimation.estimator import Estimator
from runtime.estimation.latency import TICK
from runtime.estimation.localiser import Localiser
from runtime.estimation.own import OwnEstimator
from runtime.interface import Plugins
from runtime.loaded_plan import LoadedPlan
from runtime.reference.reference import Reference
from runtime.settings import Settings
from runtime.signals import Signals

_CONTROLLERS: dict[str, Callable[[Signals, Tracker, LoadedPlan, Settings], Controller]] = {
    "mpc": CentroidalMpc,
    "convex": ConvexMpc,
    "pd": JointPd,
}


class Pipeline:
    """One of each stage serves all of `plans`. It begins at the start of the first. `notify` tells the operator."""

    def __init__(
        self, plans: Sequence[LoadedPlan], settings: Settings, plugins: Plugins, notify: Callable[[str], None]
    ) -> None:
        self.signals = signals = Signals(plans[0])
        self.estimator = OwnEstimator(signals, plugins.estimator) if plugins.estimator else Estimator(signals)
        self.localiser = Localiser(signals, self.estimator)
        self.contact = Contact(signals, settings)
        self.reference = Reference(signals, self.contact, settings, notify)
        self.tracker = tracker = Tracker(signals, settings)
        policy = plugins.controller
        chosen = partial(OwnController, policy=policy) if policy else _CONTROLLERS[settings.controller]
        self._chosen = {plan: chosen(signals, tracker, plan, settings) for plan in plans}
        self._mpcs = {plan: CentroidalMpc(signals, tracker, plan, settings) for plan in plans}

        self._sensors, self._step_timing = signals.numbers(signals.sensors), settings.step_timing
        self._unseen_delay = settings.unseen_delay + plans[0].description.lags[0]  # until it has been measured
        self._starts = 0  # of the contact stage, at the last command
        for plan in reversed(plans):
            self.rewind(plan)
            at_rest = plan.description.start.tolist(), [0.0] * 18
            signals.c.capriole_replace_state(signals.state, signals.state, *at_rest)
            self.rehearse()

    def rewind(self, plan: LoadedPlan) -> None:
        """Go to the start of this plan, from wherever the reference has got to. The estimate is kept."""
        self.signals.select(plan)
        self.controller = self._chosen[plan]
        self.reference.follow_plan(self._step_timing and isinstance(self.controller, CentroidalMpc))
        self.tracker.restart()

    def rehearse(self) -> None:
        """At a plan's start, make a command and leave no trace of it. The first true one then finds its caches warm."""
        if self.controller.follows_reference:
            sent = self.signals.joints.copy()
            self.command(late=False)
            self.signals.joints[:] = sent
            self.rewind(self.signals.plan)

    def estimate(self, values: "memoryview[float]", dt: float) -> None:
        """The first stage, which runs in every mode. `values` are a sensor message's."""
        self._sensors[:] = values
        self.contact.feed_back(self.estimator.input)
        self.estimator.update(dt)
        self.localiser.update(dt)

    def detect_contact(self, dt: float, delay: float, advance: bool) -> None:
        """The second stage. `delay` is from a measurement until the guard takes up its answer."""
        if not advance and (loop := self.estimator.latency.loop) is not None:
            self._unseen_delay = loop + TICK / 2 - delay
        self.contact.update(dt, delay + self._unseen_delay, advance)

    def command(self, late: bool) -> None:
        """The last two stages."""
        signals, new_schedule = self.signals, self._starts != self.contact.starts
        if new_schedule:
            self._starts = self.contact.starts
            self.controller = (self._mpcs if self.reference.needs_mpc else self._chosen)[signals.plan]
            self.tracker.zero_error()
            self.controller.reset()
        if new_schedule or signals.phases.changed:
            signals.joints[Q_LAND] = signals.plan.landing_poses[signals.phases.next_landing]
        self.reference.update()
        self.tracker.update()
        self.controller.command(late)
