"""The planner's one search: change a motion, plan it, and keep the change if a judge prefers the new plan.

It finds another way to a goal, the advice in a refusal, and a plan that lands more often. Those differ only in the
changes that they offer and in their judge.
"""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from capriole_common.errors import CaprioleError
from offline.motion.motion import Motion
from trajectories.trajectory import Trajectory


class Knob(Enum):
    """What a change alters."""

    WAY = auto()  # the contacts that are chosen for a goal
    TAKE_OFF = auto()  # the feet that push last
    STEPS = auto()  # on the spot, between two jumps
    STANCE = auto()  # the time on four feet before a jump
    PUSH = auto()  # the time on fewer
    FLIGHT = auto()
    FRICTION = auto()  # its margin
    MOTORS = auto()  # their margins
    REACH = auto()  # its margin
    SHANKS = auto()  # how steep they are at a landing
    TERRAIN = auto()
    GOAL = auto()
    SIZE = auto()  # any one number, made as large as it can be


class Direction(Enum):
    LESS = -1
    MORE = 1


@dataclass(frozen=True, eq=False)
class Change:
    knob: Knob
    setting: Hashable  # a `Direction`, or else what tells it from the knob's other changes
    words: str  # for the user
    motion: Motion

    def repeats(self, other: "Change") -> bool:
        return (self.knob, self.setting) == (other.knob, other.setting)

    def undoes(self, other: "Change") -> bool:
        return self.knob is other.knob and {self.setting, other.setting} == set(Direction)


class Found(NamedTuple):
    motion: Motion
    plan: Trajectory | None = None  # if the motion could be planned
    changes: tuple[Change, ...] = ()  # that led to it


class Judge:
    """Any plan that passes its audit will do. Trial flights have a judge that asks for more."""

    def wants_more(self, best: Found, tries: int) -> bool:
        return best.plan is None

    def prefers(self, plan: Trajectory) -> bool:
        """Whether it beats the best so far. If so, it becomes the one to beat."""
        return True

    def report(self, change: Change, kept: bool) -> None:
        """Called after each try."""


def search(
    start: Found, changes: Callable[[Found], Iterable[Change]], plan: Callable[[Motion], Trajectory], judge: Judge
) -> Found:
    """`changes` gives those that are worth a try from the best so far, the likeliest first.

    A change that has failed is not tried again, and one that was kept is not undone.
    """
    best, failed, tries = start, list[Change](), 0
    offered = iter(changes(best))
    while judge.wants_more(best, tries) and (change := next(offered, None)):
        if any(map(change.repeats, failed)) or any(map(change.undoes, best.changes)):
            continue
        tries += 1
        try:
            kept = judge.prefers(trajectory := plan(change.motion))
        except CaprioleError:
            kept = False
        if kept:
            best = Found(change.motion, trajectory, (*best.changes, change))
            offered = iter(changes(best))
        else:
            failed.append(change)
        judge.report(change, kept)
    return best
