"""When the robot steps and when it stands. runtime/c/walk.c bends the trot's reference, and the MPC follows that."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

from capriole_common.conventions import Array
from capriole_common.tune import P, Q
from capriole_common.units import Units
from runtime.description import NEVER, Description, Schedule, Span, Stance
from runtime.following.execution import Execution
from runtime.following.time_shift import SWING
from runtime.library import Library
from runtime.settings import Settings

STEERING_LIFE = 0.5  # s for which a command counts
Velocity = tuple[float, float, float]  # forward, left and turn
STILL = (0.0, 0.0, 0.0)
_STANDING = Schedule(0.0, math.inf, ((Span(-math.inf, math.inf), NEVER),) * 4, (NEVER,))


class TopSpeeds(NamedTuple):
    """m/s and rad/s. A faster command is cut to these."""

    forward: float
    backward: float
    sideways: float
    turn: float

    @classmethod
    def of(cls, units: Units) -> "TopSpeeds":
        return cls(0.8 * units.speed, 0.35 * units.speed, 0.3 * units.speed, 0.35 * units.rate)


class Steering:
    """The operator's last command, for as long as it is fresh."""

    def __init__(self, units: Units) -> None:
        self.top_speeds, self._velocity, self._age = TopSpeeds.of(units), STILL, 0.0

    def give(self, forward: float, left: float, turn: float) -> None:
        top, self._age = self.top_speeds, 0.0
        if math.isfinite(forward) and math.isfinite(left) and math.isfinite(turn):
            self._velocity = (
                min(max(forward, -top.backward), top.forward),
                min(max(left, -top.sideways), top.sideways),
                min(max(turn, -top.turn), top.turn),
            )
        else:
            self._velocity = STILL

    def take(self, dt: float) -> Velocity:
        """Call on every tick."""
        self._age += dt
        return self._velocity if self._age <= STEERING_LIFE else STILL


class Walker:
    def __init__(self, library: Library, plan: Description, execution: Execution) -> None:
        self._library, self._state, self._execution, self._gait = library, library.state, execution, plan.gait
        self._walk = walk = library.state.walk
        walk.mass, walk.gravity, walk.length, walk.time = plan.mass, plan.gravity, plan.units.length, plan.units.time
        walk.period, walk.swing, walk.tune = plan.gait.period, plan.gait.swing, list(P.values())
        self._units, self._stepping = plan.units, False
        self.rested = 0.0  # s for which it has stood

    def begin(self, feet: Array) -> None:
        """The robot stands on four feet. `feet` are where it is to keep them, from its trunk."""
        self.stand_on(feet)
        self._library.use_strides(True)
        self._library.c.capriole_begin_walk(self._state)
        self._execution.begin(_STANDING)
        self._walk.stepping = self._stepping = False

    def stand_on(self, feet: Array) -> None:
        self.rested = 0.0
        self._state.stance, self._state.stance_height = feet[:, :2].tolist(), -feet[:, 2].mean()

    def steer(self, velocity: Velocity, dt: float) -> None:
        """Call on every tick, before the legs' phases advance."""
        walk, timing = self._walk, self._execution.timing
        self._state.steering = velocity
        if not self._stepping:
            self.rested += dt
            if velocity != STILL or max(map(abs, walk.toppling)) > Q["topple"] or walk.misplaced > Q["misplaced"]:
                self._set_off()
        elif timing.changed:
            timing.touchdowns.clear()
            if velocity == STILL and all(leg.phase is not SWING for leg in timing.legs) and self._is_calm():
                timing.stay()
                walk.stepping = self._stepping = False

    def _is_calm(self) -> bool:
        walk, units = self._walk, self._units
        forward, left, turn = walk.velocity
        slow = max(walk.speed, math.hypot(forward, left) / units.speed, abs(turn) / units.rate) < Q["calm"]
        return bool(slow and walk.misplaced < Q["placed"])

    def _set_off(self) -> None:
        """The clock starts as the second pair is about to lift."""
        period, swing = self._gait.period, self._gait.swing

        def stances(first: float) -> Iterator[Span]:
            return (Span(first + k * period, first + (k + 1) * period - swing) for k in itertools.count())

        legs = tuple(stances(-period / 2 * second) for second in (0, 1, 1, 0))
        self._execution.begin(Schedule(max(period / 2 - swing - self._state.lead, 0.0), math.inf, legs, (NEVER,)))
        self._walk.stepping = self._stepping = True
        self.rested = 0.0


def cannot_walk(settings: Settings, plan: Description, stance: Stance | None) -> str | None:
    """Why the robot may not walk from this first or last `stance` of the plan, or up to it."""
    if not settings.walk:
        return "walking is off; use `drive`, or make the Controller with walk=True"
    if not plan.gravity or not stance:
        return "walking needs gravity, and a motion that starts and ends at rest on four feet"
    return None
