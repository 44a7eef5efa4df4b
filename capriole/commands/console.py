"""What a command tells the user: progress on stderr while it works, and an outcome at the end."""

import os
import sys
import time
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from trajectories.trajectory import Trajectory

REQUIRED_RATE = 0.8  # the least share of `lab` scenarios in which a plan must land to be deployed, by default
_ERASE = "\r\033[K"
_BAR = 20  # characters
_SHORTEST_PAUSE, _LONGEST_PAUSE = 5.0, 120.0  # s between plain lines


@dataclass(frozen=True)
class Outcome:
    """An error that ends a command may have an `outcome()` too, of the part that was done."""

    data: dict[str, Any]  # printed by --json
    text: str  # printed otherwise
    ok: bool = True  # exit status 0 or 1


def _at_terminal() -> bool:
    return sys.stderr.isatty() and os.environ.get("TERM") != "dumb"


def say(message: str) -> None:
    """A line of progress that stays."""
    print(_ERASE * _at_terminal() + message, file=sys.stderr, flush=True)


class Status:
    """Progress that a terminal shows as a bar, in place. Anything else gets a plain line, less and less often."""

    def __init__(self) -> None:
        self._start = self._shown = time.monotonic()

    def __call__(self, message: str, share: float | None = None) -> None:
        """`share` of the work is done, from 0 to 1. If that is not known, the bar only shows that work goes on."""
        now = time.monotonic()
        elapsed = now - self._start
        if _at_terminal():
            line = f"{_bar(share, elapsed)} {elapsed:3.0f} s  {' '.join(message.split())}"
            width = os.get_terminal_size(sys.stderr.fileno()).columns or 80
            print(_ERASE + line[: width - 1], end="", file=sys.stderr, flush=True)
        elif now - self._shown > min(max(elapsed / 2, _SHORTEST_PAUSE), _LONGEST_PAUSE):
            self._shown = now
            say(message)


def _bar(share: float | None, elapsed: float) -> str:
    if share is None:
        start = abs(int(10 * elapsed) % (2 * (_BAR - 3)) - (_BAR - 3))
        return f"[{' ' * start + '===':<{_BAR}}]"
    return f"[{'=' * round(_BAR * min(max(share, 0), 1)):<{_BAR}}] {share:4.0%}"


def clear_status() -> None:
    if _at_terminal():
        print(_ERASE, end="", file=sys.stderr, flush=True)


def ways_to_land_more(plan: "Trajectory") -> str:
    blind = any(piece["kind"] != "flat" for piece in plan.meta["motion"]["terrain"]) and not plan.needs_pose
    pose = ". If the robot will have a pose from outside, write `needs_pose = true` in the motion"
    return "plan it with --robust, or ask for less" + pose * blind


def landing_rate(trials: dict[str, Any]) -> str:
    """In words, from a plan's `meta["trials"]`."""
    if not trials["runs"]:
        return "not flown"
    return f"lands in {trials['landed']} of {trials['runs']} `lab` scenarios, in simulation"
