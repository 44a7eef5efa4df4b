"""The reference stage, and its two sources."""

from collections.abc import Callable

from runtime.contact.contact import Contact
from runtime.description import Stance
from runtime.reference.trot import Trot
from runtime.settings import Settings
from runtime.signals import Signals


class Reference:
    """It reads the state and the phases, and writes `signals.reference`. Each source gives `contact` its schedule."""

    def __init__(self, signals: Signals, contact: Contact, settings: Settings, notify: Callable[[str], None]) -> None:
        self._signals, self._contact = signals, contact
        wires = signals.named("robot", "state", "phases", "feedback", "command", "reference")
        self._plan = signals.ffi.new("plan_t *", {"io": wires})
        self.trot = Trot(signals, wires, contact, settings.step_timing, notify)
        self.needs_mpc = False  # it is drawn as the robot goes, and no other controller can follow it

    def follow_plan(self, step_timing: bool) -> None:
        """From its start."""
        signals, library = self._signals, self._signals.plan.library
        signals.c.capriole_begin_plan(self._plan, library.segments, library.plan_tables)
        self._contact.start(signals.plan.description.schedule, step_timing)
        self._sample, self._source, self.needs_mpc = signals.c.capriole_sample_plan, self._plan, False

    def follow_trot(self, stance: Stance | None = None, running: bool = False) -> None:
        """The robot stands on four feet, unless it is `running`. It eases into `stance`, or else the gait's own."""
        self._source = self.trot.begin(stance, running)
        self._sample, self.needs_mpc = self._signals.c.capriole_sample_trot, True

    def update(self) -> None:
        self._sample(self._source)
