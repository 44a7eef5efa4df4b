"""Touchdown, from the jump in a knee's rate. The robot has no contact sensor."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

PLANNED_SHARE = 0.5  # a knee that is meant to accelerate may overshoot by this much of it


class Touchdown(NamedTuple):
    leg: int
    planned: float  # s on the plan's clock
    detected: float  # the same, had the clock not waited for it


class KneeJumps:
    """An impact is over within a tick or two, so each knee is compared with itself two samples ago."""

    def __init__(self, threshold: float) -> None:
        self._threshold = threshold  # rad/s
        self._rates: deque[Sequence[float]] = deque(maxlen=3)
        self._steps: deque[float] = deque(maxlen=2)

    def record(self, knee_rates: Sequence[float], dt: float) -> None:
        self._rates.append(knee_rates)
        self._steps.append(dt)

    def jumped(self, leg: int, lever: float, acceleration: float = 0.0) -> bool:
        """Whether the knee has just been driven the way the ground would, by more than it was told to.

        `lever` is how far the foot rises off the ground for a turn of the knee: only its sign counts.
        `acceleration` is what the knee was commanded.
        """
        sign = 1.0 if lever > 0 else -1.0
        change = sign * (self._rates[-1][leg] - self._rates[0][leg])
        commanded = sign * acceleration * sum(self._steps)
        return change > self._threshold + max(commanded, 0.0) * (1 + PLANNED_SHARE)
