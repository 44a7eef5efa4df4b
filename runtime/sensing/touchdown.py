"""Touchdown, from the legs' motion alone. The robot has no contact sensor.

A hard landing makes the knee's rate jump, and stops the foot short. A real leg also jolts in the air, so after a softer
jump the foot must stay at rest. The softest landing is seen only once the foot is due: it is then pushed towards the
ground, and does not sink.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from capriole_common.units import Units

# In the robot's units:
RESTING_SPEED = 0.1  # a late foot that is pushed at the ground and sinks slower than this is on it
PROBE_TIME = 0.04  # for such a foot to get going, if it is free
IMPACT_SPEED = 0.15  # that a hard landing takes from the foot's descent

PLANNED_SHARE = 0.2  # a knee that is meant to accelerate may overshoot by this much of it
CHECKED = 0.7  # a foot that has met the ground keeps less than this of its descent
_COMMANDS_KEPT = 6  # ticks for which a commanded acceleration may still be acting
_RESTING_TICKS = 6  # for which a foot must rest, after a softer jump
_SAMPLES_KEPT = 9  # a jolt in the air is over within these
_UNKNOWN = (0.0, 0.0, 0.0, 0.0)


class Touchdown(NamedTuple):
    leg: int
    planned: float  # s on the plan's clock
    detected: float  # the same, had the clock not waited for it


@dataclass(slots=True)
class _Sample:
    knee_rate: Sequence[float]
    dt: float
    knee_acceleration: Sequence[float]
    descent: Sequence[float]


class KneeJumps:
    """An impact is over within a tick or two, so each leg is compared with itself two samples ago."""

    def __init__(self, threshold: float) -> None:
        self._threshold = threshold  # rad/s
        self._samples: deque[_Sample] = deque(maxlen=_SAMPLES_KEPT)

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
        commanded = max([sign * sample.knee_acceleration[leg] for sample in samples][-_COMMANDS_KEPT:])
        return excess > (1 + PLANNED_SHARE) * commanded * (now.dt + samples[-2].dt)


class TouchdownDetector(KneeJumps):
    """All three signs of a touchdown. `knee_jump` is the threshold of a jump, in the robot's units."""

    def __init__(self, knee_jump: float, units: Units) -> None:
        super().__init__(knee_jump / units.time)
        self._resting_speed, self._probe_time = RESTING_SPEED * units.speed, PROBE_TIME * units.time
        self._impact_speed = IMPACT_SPEED * units.speed
        self._jolts: list[_Sample | None] = [None] * 4  # in which each knee last jumped

    def is_down(self, leg: int, lever: float, pushed_for: float) -> bool:
        """Ask on each tick. `pushed_for` is how long the foot has been pushed at the ground; negative if it has not."""
        samples = self._samples
        if samples[-1].descent[leg] < self._resting_speed:
            waited = len(samples) > _RESTING_TICKS and samples[-1 - _RESTING_TICKS] is self._jolts[leg]
            if pushed_for > self._probe_time or (waited and self._has_rested(leg)):
                return True
        if not self.jumped(leg, lever):
            return False
        self._jolts[leg] = samples[-1]
        *before, _, now = (sample.descent[leg] for sample in samples)
        # After a jolt in the air, the foot only goes back to the speed that it had.
        return before[-1] - now > self._impact_speed and now <= CHECKED * min(before)

    def _has_rested(self, leg: int) -> bool:
        return all(self._samples[-back].descent[leg] < self._resting_speed for back in range(1, _RESTING_TICKS + 1))
