"""After a motion: whether the robot must step, and which way.

The trunk can lean out a small error over feet that stay put. If the feet are far from their planned places, or the
robot is shoved, it walks, and goes back to where the plan ends for as long as it is allowed to.
"""

import cmath
import math

from capriole_common.conventions import Array
from runtime.description import Description
from runtime.following.walking import STILL, Velocity, Walker
from runtime.library import Library

# In the robot's units:
MISPLACED_STANCE = 0.1  # worth steps, if the middle of the feet is this far from its place
MISPLACED_FOOT = 0.2  # or if one foot is
CALM_SPEED = 0.1  # under which that is judged, once
SHOVED_SPEED = 0.2
PAUSE = 0.25  # before it is
ROUND = 2.0  # the time of one of `settle_rounds`
ARRIVED = 0.04  # in length, and in radians
RETURN_TIME, STOPPING_TIME = 1.0, 0.8
RETURN_SPEED = 0.3


class Holding:
    def __init__(self, library: Library, plan: Description, walker: Walker, rounds: int) -> None:
        assert plan.last
        self._units, self._end, self._walker, state = plan.units, plan.last, walker, library.state
        self._feet, self._places = library.view(state.body.foot), library.view(state.now.foot).reshape(4, 3)
        self._momentum, self._walk = library.numbers(state.body.momentum), state.walk
        self._position = library.numbers(state.q)
        self._paused, self._judged, self._time_left = 0.0, False, rounds * ROUND * plan.units.time
        self._walking, self._middle = False, 0j  # of the feet's planned places

    @property
    def is_settled(self) -> bool:
        return self._time_left <= 0 and not self._walk.stepping if self._walking else self._judged

    def step(self, dt: float) -> None:
        """Call on every tick of HOLD, before the legs' phases advance."""
        if not self._walking and self._must_step(dt):
            self._walking, self._middle = True, _middle_of(self._places)
            self._walker.begin(self._end)
        if self._walking:
            self._walker.steer(self._way_back(dt), dt)

    def _must_step(self, dt: float) -> bool:
        units = self._units
        self._paused += dt
        speed = math.hypot(self._momentum[0], self._momentum[1]) / units.momentum
        if self._judged or self._paused < PAUSE * units.time or speed > CALM_SPEED:
            return speed > SHOVED_SPEED
        self._judged = True
        misses = [complex(x, y) / units.length for x, y, _ in (self._feet - self._places).tolist()]
        return abs(sum(misses)) / 4 > MISPLACED_STANCE or max(map(abs, misses)) > MISPLACED_FOOT

    def _way_back(self, dt: float) -> Velocity:
        """It aims from where it would come to rest."""
        units, walk, stopping = self._units, self._walk, STOPPING_TIME * self._units.time
        forward, left, turning = walk.velocity
        way = (complex(*self._end.place) - complex(self._position[0], self._position[1])) * cmath.rect(1, -walk.heading)
        way -= stopping * complex(forward, left)
        turn = math.remainder(self._end.heading - walk.heading - stopping * turning, math.tau)
        self._time_left -= dt
        # A trunk that has only leaned there has not arrived: its feet must be there too.
        lagging = abs(_middle_of(self._feet) - self._middle)
        if walk.stepping and max(abs(way) / units.length, lagging / units.length, abs(turn)) < ARRIVED:
            self._time_left = 0.0
        if self._time_left <= 0:
            return STILL
        time = RETURN_TIME * units.time
        way /= max(time, abs(way) / (RETURN_SPEED * units.speed))
        return way.real, way.imag, math.copysign(min(abs(turn) / time, RETURN_SPEED * units.rate), turn)


def _middle_of(feet: Array) -> complex:
    return sum(complex(x, y) for x, y, _ in feet.tolist()) / 4
