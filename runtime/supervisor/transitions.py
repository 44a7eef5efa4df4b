"""Every way from one mode to another. docs/control.md prints this table."""

from collections.abc import Collection
from enum import StrEnum
from typing import NamedTuple

from runtime.modes import DAMP, DRIVING, EXECUTE, HOLD, PASSIVE, READY, RECOVER, STAND_UP, WALK, Mode


class Event(StrEnum):
    # The operator's requests
    STAND = "stand"
    STAND_FOR = "stand NAME"
    FLY = "fly"
    WALK = "walk"
    STOP = "stop"
    CLEAR = "clear"
    RECOVER = "recover"
    # What the runtime finds by itself
    STOOD_UP = "it has stood up"
    RIGHTED = "it lies on its belly"
    PLAN_ENDED = "the plan ends"
    TRICK_ENDED = "a plan that began in the operator's walk ends on four feet"
    RUNNING = "a stop finds the robot running"
    OFF_MARK = "the robot is to fly, and is away from its mark"
    OFF_COURSE = "the pose is lost, or far from the path"
    LIFTED = "the robot is lifted"
    FAULT = "a fault that leaves no control"


class Wait(StrEnum):
    NOTHING = ""
    HALT = "the robot has braked to a stand"
    REST = "the robot has come to rest"
    JOINTS = "each joint has answered"
    REST_AND_JOINTS = "the robot has come to rest, on its mark if it has one, and each joint has answered"
    LANDING = "a committed jump has landed"


class Transition(NamedTuple):
    event: Event
    modes: tuple[Mode, ...]  # in which it applies
    to: Mode
    waits_until: Wait = Wait.NOTHING


TRANSITIONS = (
    Transition(Event.STAND, (PASSIVE, HOLD), STAND_UP),
    Transition(Event.STAND, (WALK,), STAND_UP, Wait.REST),
    Transition(Event.STAND_FOR, (PASSIVE, HOLD, READY), STAND_UP),
    Transition(Event.STAND_FOR, (WALK,), STAND_UP, Wait.REST),
    Transition(Event.STOOD_UP, (STAND_UP,), READY),
    Transition(Event.FLY, (READY,), EXECUTE, Wait.JOINTS),
    Transition(Event.FLY, (WALK,), EXECUTE, Wait.REST_AND_JOINTS),
    Transition(Event.OFF_MARK, (READY,), WALK),
    Transition(Event.OFF_COURSE, (EXECUTE,), WALK),
    Transition(Event.PLAN_ENDED, (EXECUTE,), HOLD),
    Transition(Event.TRICK_ENDED, (EXECUTE,), WALK),
    Transition(Event.WALK, (READY, HOLD), WALK),
    Transition(Event.STOP, (PASSIVE, STAND_UP, READY, DAMP, RECOVER), DAMP),
    Transition(Event.STOP, (HOLD, WALK), DAMP, Wait.HALT),
    Transition(Event.STOP, (EXECUTE,), DAMP, Wait.LANDING),
    Transition(Event.RUNNING, (EXECUTE,), WALK),
    Transition(Event.LIFTED, (EXECUTE, HOLD, WALK), STAND_UP),
    Transition(Event.FAULT, DRIVING, DAMP),
    Transition(Event.CLEAR, (PASSIVE, DAMP), PASSIVE),
    Transition(Event.RECOVER, (PASSIVE,), RECOVER),
    Transition(Event.RIGHTED, (RECOVER,), STAND_UP),
)
TRANSITION = {(mode, transition.event): transition for transition in TRANSITIONS for mode in transition.modes}
REQUESTS = (Event.STAND, Event.FLY, Event.WALK, Event.STOP, Event.CLEAR, Event.RECOVER)


class Request(NamedTuple):
    """The operator's words. "stand" and "fly" may name a plan."""

    verb: str
    plan: str = ""

    @classmethod
    def parse(cls, words: str) -> "Request":
        verb, _, plan = words.partition(" ")
        return cls(verb, plan)

    @property
    def event(self) -> Event:
        return Event.STAND_FOR if self.plan and self.verb == Event.STAND else Event(self.verb)

    def refusal(self, mode: Mode, plans: Collection[str]) -> str | None:
        """Why the table has no transition for it now."""
        if self.verb not in REQUESTS or (self.plan and self.verb not in (Event.STAND, Event.FLY)):
            return f'no request "{" ".join(self).strip()}"; there are {", ".join(REQUESTS)}'
        if self.plan and self.plan not in plans:
            return f'no plan "{self.plan}"; ' + (f"there are {', '.join(plans)}" if plans else "only one is loaded")
        if (mode, self.event) not in TRANSITION:
            allowed = " or ".join(each.name for each, event in TRANSITION if event is self.event)
            return f'"{self.verb}" needs mode {allowed}, and the mode is {mode.name}'
        return None
