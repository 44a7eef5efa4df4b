"""Touchdown, from the jump in a knee's rate. The robot has no contact sensor."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

PLANNED_SHARE = 0.2  # a knee that is meant to accelerate may overshoot by this much of it
CHECKED = 0.7  # a foot that has met the ground keeps less than this of its descent
_COMMANDS_KEPT = 6  # ticks for which a commanded acceleration may still be acting
_UNKNOWN = (0.0, 0.0, 0.0, 0.0)


class Touchdown(NamedTuple):
    leg: int
    planned: float  # s on the plan's clock
    detected: float  # the same, had the clock not waited for it


class _Sample(NamedTuple):
    knee_rate: Sequence[float]
    dt: float
    knee_acceleration: Sequence[float]
    descent: Sequence[float]


class KneeJumps:
    """An impact is over within a tick or two, so each leg is compared with itself two samples ago."""

    def __init__(self, threshold: float) -> None:
        self._threshold = threshold  # rad/s
        self._samples: deque[_Sample] = deque(maxlen=_COMMANDS_KEPT)

    def record(
        self,
        knee_rate: Sequence[float],
        dt: float,
        knee_acceleration: Sequence[float] = _UNKNOWN,
        descent: Sequence[float] = _UNKNOWN,
    ) -> None:
        """An entry a leg: the measured rate, the commanded acceleration, and the foot's speed towards the ground."""
        self._samples.append(_Sample(knee_rate, dt, knee_acceleration, descent))

    def jumped(self, leg: int, lever: float) -> bool:
        """Whether the knee has been driven the way the ground would, by more than it was told, and the foot checked.

        `lever` is how far the foot leaves the ground for a turn of the knee: only its sign counts.
        """
        samples, sign = self._samples, 1.0 if lever > 0 else -1.0
        if len(samples) < 3:
            return False
        before, now = samples[-3], samples[-1]
        excess = sign * (now.knee_rate[leg] - before.knee_rate[leg]) - self._threshold
        if excess < 0 or now.descent[leg] > CHECKED * before.descent[leg]:
            return False
        commanded = max(sign * sample.knee_acceleration[leg] for sample in samples)
        return excess > (1 + PLANNED_SHARE) * commanded * (now.dt + samples[-2].dt)
