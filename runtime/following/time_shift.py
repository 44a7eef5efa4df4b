"""The plan's clock, and each leg's place in the contact schedule.

A leg that lands early goes to its planned touchdown at once. At the end of a flight the base does too, when all the
legs of that landing are down; if none is down in time, the clock waits for the first. While other feet carry the
robot the base keeps its time, since those feet cannot skip or stretch their push.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import IntEnum

from runtime.description import Schedule, Span
from runtime.sensing.touchdown import Touchdown

EARLIEST = 0.6  # in the robot's time: no touchdown is believed longer than this before the planned one,
SWING_SHARE = 0.5  # or in the first part of the swing
PATIENCE = 0.75  # in the robot's time: after this, a late foot is taken to be down


class Phase(IntEnum):
    """Numbered as in capriole.h."""

    SWING = 0
    LATE = 1  # not yet down in its stance
    EARLY = 2  # down before its stance
    STANCE = 3


SWING, LATE, EARLY, STANCE = Phase  # looking a member up on its class is slow, in a tick


@dataclass(slots=True)
class Leg:
    stance: Span  # the one under way, or else the next
    later: Iterator[Span]
    phase: Phase = STANCE
    listening_from: float = 0.0  # on the plan's clock
    since: float = -math.inf  # in elapsed time: when it became late, or came down

    @property
    def is_down(self) -> bool:
        return self.phase >= EARLY


class TimeShift:
    def __init__(self, schedule: Schedule, time_unit: float) -> None:
        self.schedule, self._time_unit = schedule, time_unit
        self.clock, self.elapsed = schedule.begin, 0.0
        self.legs = [Leg(next(stances), stances) for stances in map(iter, schedule.stances)]
        for leg in self.legs:
            if leg.stance.begin > self.clock:
                self._lift(leg, self.clock)
        self.touchdowns: list[Touchdown] = []
        self.changed = False  # some leg's phase, in the last step
        self.all_late = False
        self._flights = iter(schedule.flights)
        self.flight = next(self._flights)  # the one under way, or else the next
        self._waited = 0.0

    def advance(self, dt: float, lead: float, is_down: Callable[[int, Leg], bool], pace: float = 1.0) -> None:
        """Run the clock at `pace`. Commands take effect `lead` seconds after it, so the legs change phase sooner."""
        self.clock = clock = min(self.clock + pace * dt, self.schedule.end)
        self.elapsed += dt
        self.changed = False
        for index, leg in enumerate(self.legs):
            if leg.phase is LATE or (leg.phase is SWING and clock >= leg.listening_from):
                self._listen(index, leg, is_down)
        if clock >= self.flight.end or (self.changed and clock >= self.flight.begin):
            self._shift_base()
        ahead = self.clock + lead
        for leg in self.legs:
            if ahead >= (end := leg.stance.end):
                leg.stance = next(leg.later)
                self._lift(leg, end)
            elif leg.phase is SWING and ahead >= leg.stance.begin:
                leg.phase, leg.since, self.changed = LATE, self.elapsed, True
            elif leg.phase is EARLY and ahead >= leg.stance.begin:
                leg.phase, self.changed = STANCE, True
        if self.changed:
            self.all_late = all(leg.phase is LATE for leg in self.legs)

    def stay(self) -> None:
        """No foot lifts again."""
        for leg in self.legs:
            leg.stance = Span(leg.stance.begin, math.inf)
        self.changed = True

    def _lift(self, leg: Leg, time: float) -> None:
        touchdown = leg.stance.begin
        leg.listening_from = max(time + SWING_SHARE * (touchdown - time), touchdown - EARLIEST * self._time_unit)
        leg.phase, self.changed = SWING, True

    def _listen(self, index: int, leg: Leg, is_down: Callable[[int, Leg], bool]) -> None:
        given_up = leg.phase is LATE and self.elapsed - leg.since > PATIENCE * self._time_unit
        if given_up or is_down(index, leg):
            leg.phase, leg.since, self.changed = STANCE if leg.phase is LATE else EARLY, self.elapsed, True
            self.touchdowns.append(Touchdown(index, leg.stance.begin, self.clock + self._waited))

    def _shift_base(self) -> None:
        landing = self.flight.end
        if all(leg.is_down for leg in self.legs if leg.stance.begin <= landing):
            self.clock, self._waited, self.flight = max(self.clock, landing), 0.0, next(self._flights)
        elif self.clock > landing and not any(leg.is_down for leg in self.legs):
            self._waited += self.clock - landing
            self.clock = landing
