"""Run a contact schedule: detect each touchdown, and shift the clock to suit. contact.h has the arithmetic."""

from typing import Any, NamedTuple

from runtime.description import Schedule
from runtime.settings import Settings
from runtime.signals import Signals

SWING_SHARE = 0.5  # the first share of a swing, in which no touchdown is believed
# In the robot's time:
EARLIEST = 0.6  # before the planned touchdown, from which one is believed
PATIENCE = 0.75  # after which a late foot is taken to be down

SWING, LATE, EARLY, STANCE = range(4)  # a leg's phase, as in signals.h


class Touchdown(NamedTuple):
    leg: int
    planned: float  # s on the plan's clock
    detected: float  # the same, had the clock not waited for it


class Contact:
    """It reads the state, and the last tick's reference, feedback and command. It writes `signals.phases`."""

    def __init__(self, signals: Signals, settings: Settings) -> None:
        self._signals, self._knee_jump = signals, settings.knee_jump
        wires = signals.named("robot", "state", "sensors", "reference", "feedback", "command", "phases")
        self._struct = signals.ffi.new("contact_t *", wires)
        self.starts = 0  # how many schedules it has started
        self.is_stepping = False  # the schedule is a gait without end
        self.touchdowns: list[Touchdown] = []  # since the schedule started; those of such a gait are not kept

    def start(self, schedule: Schedule, step_timing: bool) -> None:
        """`step_timing` lets a shove bring steps forward."""
        ffi, units = self._signals.ffi, self._signals.plan.description.units
        detector, timing = self._struct.detector, self._struct.timing
        detector.knee_jump, detector.time, detector.speed = self._knee_jump, units.time, units.speed
        timing.earliest, timing.swing_share, timing.patience = EARLIEST * units.time, SWING_SHARE, PATIENCE * units.time
        # These are kept, since the C points into them for as long as the schedule runs.
        self._spans = [ffi.new("span_t[]", spans) for spans in (*schedule.stances, schedule.flights)]
        fields = schedule.begin, schedule.end, self._spans[:4], self._spans[4], schedule.period
        self._signals.c.capriole_start_contact(self._struct, ffi.new("schedule_t *", fields), step_timing)
        self.starts, self.is_stepping, self.touchdowns = self.starts + 1, bool(schedule.period), []

    def stop_stepping(self) -> None:
        """End a gait: each leg's present stance then lasts for ever."""
        self._signals.c.capriole_stop_stepping(self._struct)
        self.is_stepping = False

    def update(self, dt: float, lead: float, advance: bool = True) -> None:
        """`lead` is the time from the encoders' values until a command acts. The clock moves if it is to `advance`."""
        landed = self._signals.c.capriole_detect_contact(self._struct, dt, lead, advance)
        if landed and not self.is_stepping:
            events = self._struct.timing.touchdowns[0:landed]
            self.touchdowns += [Touchdown(event.leg, event.planned, event.detected) for event in events]

    def feed_back(self, estimator_input: Any) -> None:
        """Tell the estimator what the last tick found, such as which feet stand."""
        self._signals.c.capriole_feed_back(self._struct, estimator_input)
