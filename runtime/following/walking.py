"""When the robot steps and when it stands. runtime/c/walk.c bends the trot's reference, and the MPC follows that."""

import math
from typing import NamedTuple

from capriole_common.units import Units
from runtime.description import NEVER, Description, Schedule, Span, Stance
from runtime.following.execution import Execution
from runtime.following.time_shift import SWING
from runtime.library import Library
from runtime.settings import Settings

STEERING_LIFE = 0.5  # s for which a command counts
TOPPLING = 0.5  # of the way from the feet's middle to their edge, at which the capture point calls for steps
# In the robot's units:
MISPLACED = 0.1  # a foot that is this far from its place calls for steps too
PLACED, CALM = 0.03, 0.06  # the distance and the speed under which they end,
FUSSING = 5.0  # and the time in which both grow by as much again

Velocity = tuple[float, float, float]  # forward and left in m/s, and turn in rad/s
STILL: Velocity = (0.0, 0.0, 0.0)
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
        walk.period, walk.swing, walk.step_height, walk.speed_gap, _ = plan.gait
        self._fussing_time = FUSSING * plan.units.time
        self._stopping = 0.0  # s for which it has stepped with no command
        self.rested = 0.0  # s for which it has stood

    def begin(self, stance: Stance | None = None) -> None:
        """The robot stands on four feet."""
        self.stand_on(stance)
        self._library.use_strides(True)
        self._library.c.capriole_begin_walk(self._state)
        self._execution.begin(_STANDING)

    def stand_on(self, stance: Stance | None = None) -> None:
        """Ease into this stance, or else the gait's own."""
        stance = stance or Stance(self._gait.feet)
        self._state.stance, self.rested = (stance.feet, stance.lean), 0.0

    def steer(self, velocity: Velocity, dt: float) -> None:
        """Call on every tick, before the legs' phases advance."""
        walk, timing = self._walk, self._execution.timing
        self._state.steering = velocity
        if not walk.stepping:
            self.rested += dt
            if velocity != STILL or walk.toppling > TOPPLING or walk.misplaced > MISPLACED:
                self._set_off()
            return
        self._stopping = self._stopping + dt if velocity == STILL else 0.0
        if timing.changed and self._stopping and all(leg.phase != SWING for leg in timing.legs) and self._is_calm():
            for leg in timing.legs:
                leg.stance.end = math.inf
            walk.stepping = False

    def _is_calm(self) -> bool:
        allowance = min(1 + self._stopping / self._fussing_time, MISPLACED / PLACED)
        return bool(self._walk.speed < allowance * CALM and self._walk.misplaced < allowance * PLACED)

    def _set_off(self) -> None:
        """The clock starts as the second pair is about to lift."""
        period, swing = self._gait.period, self._gait.swing
        legs = tuple((Span(first, first + period - swing),) for first in (0.0, -period / 2, -period / 2, 0.0))
        begin = max(period / 2 - swing - self._state.lead, 0.0)
        self._execution.begin(Schedule(begin, math.inf, legs, (NEVER,), period))
        self._walk.stepping = True
        self.rested = self._stopping = 0.0


def cannot_walk(settings: Settings, plan: Description, stance: Stance | None) -> str | None:
    """Why the robot may not walk from this first or last `stance` of the plan, or up to it."""
    if not settings.walk:
        return "walking is off; use `drive`, or make the Controller with walk=True"
    if not plan.gravity or not stance:
        return "walking needs gravity, and a motion that starts and ends at rest on four feet"
    return None
