"""Hand a contact schedule to runtime/c/time_shift.c, which keeps the plan's clock and each leg's place in it."""

from typing import Any, NamedTuple

from runtime.description import Schedule
from runtime.library import Library

EARLIEST = 0.6  # in the robot's time: no touchdown is believed longer than this before the planned one,
SWING_SHARE = 0.5  # or in the first part of the swing
PATIENCE = 0.75  # in the robot's time: after this, a late foot is taken to be down

SWING, LATE, EARLY, STANCE = range(4)  # a leg's phase, as in capriole.h

Timing = Any  # its `timing_t`


class Touchdown(NamedTuple):
    leg: int
    planned: float  # s on the plan's clock
    detected: float  # the same, had the clock not waited for it


def start_clock(library: Library, schedule: Schedule, time_unit: float) -> object:
    """Start `library.state.timing`. Keep what is returned for as long as that runs: it points into it."""
    timing = library.state.timing
    timing.clock, timing.end, timing.period = schedule.begin, schedule.end, schedule.period
    timing.earliest, timing.swing_share, timing.patience = EARLIEST * time_unit, SWING_SHARE, PATIENCE * time_unit
    spans = [library.ffi.new("span_t[]", spans) for spans in (*schedule.stances, schedule.flights)]
    *stances, timing.flight = spans
    for leg, own in zip(timing.legs, stances, strict=True):
        leg.stances = own
    library.c.capriole_start_clock(library.ffi.addressof(timing))
    return spans
