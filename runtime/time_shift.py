"""The plan's clock, and each leg's place in the contact schedule.

A leg that lands early goes to its planned touchdown at once. At the end of a flight the base does too, when all the
legs of that landing are down; if none is down in time, the clock waits for the first. While other feet carry the
robot the base keeps its time, since those feet cannot skip or stretch their push.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

from runtime.schedule import Schedule, Span
from runtime.touchdown import Touchdown

EARLIEST = 0.6  # in the robot's time: no touchdown is believed longer than this before the planned one,
SWING_SHARE = 0.5  # or in the first part of the swing
PATIENCE = 0.5  # in the robot's time: after this, a late foot is taken to be down


class Phase(Enum):
    SWING = auto()
    EARLY = auto()  # down before its stance
    LATE = auto()  # not yet down in its stance
    STANCE = auto()


@dataclass
class Leg:
    stances: list[Span]  # still to come, the present one last
    phase: Phase
    listening_from: float = 0.0  # on the plan's clock
    age: float = 0.0  # s since it became late, or since it came down


class TimeShift:
    def __init__(self, schedule: Schedule, time_unit: float) -> None:
        self.schedule, self._time_unit = schedule, time_unit
        self.clock = schedule.begin
        self.legs = [Leg(list(reversed(stances)), Phase.STANCE, age=1.0) for stances in schedule.stances]
        for leg in self.legs:
            if leg.stances[-1].begin > self.clock:
                self._lift(leg, self.clock)
        self.touchdowns: list[Touchdown] = []
        self.changed = True  # some leg's phase, in the last step
        self._flights = list(reversed(schedule.flights))
        self._waited = 0.0

    @property
    def flight(self) -> Span:
        """The one under way, or else the next."""
        return self._flights[-1]

    @property
    def leg_clocks(self) -> list[float]:
        clock = self.clock
        return [clock if leg.phase is Phase.SWING else max(clock, leg.stances[-1].begin) for leg in self.legs]

    def advance(self, dt: float, lead: float, is_down: Callable[[int, Leg], bool]) -> None:
        """Commands take effect `lead` seconds after the clock, so the legs change phase that much sooner."""
        self.clock = min(self.clock + dt, self.schedule.end)
        self.changed = False
        for index, leg in enumerate(self.legs):
            leg.age += dt
            if leg.phase is Phase.LATE or (leg.phase is Phase.SWING and self.clock >= leg.listening_from):
                self._listen(index, leg, is_down)
        self._shift_base()
        ahead = self.clock + lead
        for leg in self.legs:
            stance = leg.stances[-1]
            if ahead >= stance.end:
                leg.stances.pop()
                self._lift(leg, stance.end)
            elif ahead >= stance.begin and leg.phase is Phase.SWING:
                leg.phase, leg.age, self.changed = Phase.LATE, 0.0, True
            elif ahead >= stance.begin and leg.phase is Phase.EARLY:
                leg.phase, self.changed = Phase.STANCE, True

    def _lift(self, leg: Leg, time: float) -> None:
        touchdown = leg.stances[-1].begin
        leg.listening_from = max(time + SWING_SHARE * (touchdown - time), touchdown - EARLIEST * self._time_unit)
        leg.phase, self.changed = Phase.SWING, True

    def _listen(self, index: int, leg: Leg, is_down: Callable[[int, Leg], bool]) -> None:
        given_up = leg.phase is Phase.LATE and leg.age > PATIENCE * self._time_unit
        if given_up or is_down(index, leg):
            leg.phase, leg.age, self.changed = Phase.STANCE if leg.phase is Phase.LATE else Phase.EARLY, 0.0, True
            self.touchdowns.append(Touchdown(index, leg.stances[-1].begin, self.clock + self._waited))

    def _shift_base(self) -> None:
        landing = self.flight.end
        if not self.changed and self.clock < landing:
            return
        down = [leg.phase in (Phase.EARLY, Phase.STANCE) for leg in self.legs]
        if all(is_down for leg, is_down in zip(self.legs, down, strict=True) if leg.stances[-1].begin <= landing):
            if self.clock >= self.flight.begin:
                self.clock, self._waited = max(self.clock, landing), 0.0
                self._flights.pop()
        elif self.clock > landing and not any(down):
            self._waited += self.clock - landing
            self.clock = landing
        elif self.clock > landing + PATIENCE * self._time_unit:
            self._waited = 0.0
            self._flights.pop()
