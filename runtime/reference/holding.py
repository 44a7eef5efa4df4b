"""After a motion: whether the robot must step, and which way.

If the feet have landed slightly off, the robot shifts its trunk towards the goal without stepping. If they are far from
their planned places, or the robot is shoved, it trots back to where the plan ends, for as long as it is allowed to.
"""

import cmath
import math

from capriole_common.conventions import Array
from runtime.reference.reference import Reference
from runtime.reference.steering import STILL, Velocity
from runtime.signals import Signals

# In the robot's units:
PAUSE = 0.25  # the time after the plan's end at which the feet's places are judged, once
CALM_SPEED = 0.1  # that judgement waits until the robot is slower than this
MISPLACED_STANCE = 0.1  # the distance of the feet's middle from its place that is worth steps
MISPLACED_FOOT = 0.2  # the same, for any one foot
SHOVED_SPEED = 0.2  # a robot that is faster than this steps at once
ROUND = 2.0  # the time of one of `settle_rounds`
ARRIVED = 0.04  # the distance, and the angle in radians, at which the way back ends
RETURN_TIME = 1.0  # in which it aims to be back
RETURN_SPEED = 0.3  # the fastest on the way back
STOPPING_TIME = 0.8  # for which it goes on after its steering ends


class Holding:
    def __init__(self, signals: Signals, reference: Reference, rounds: int) -> None:
        plan, body = signals.plan.description, signals.state.body
        assert plan.last
        self._units, self._end, self._reference, self._stride = plan.units, plan.last, reference, reference.trot.stride
        self._feet, self._places = signals.view(body.foot), signals.view(signals.reference.now.foot).reshape(4, 3)
        self._momentum, self._position = signals.numbers(body.momentum), signals.numbers(signals.state.q)
        self._axes = signals.view(signals.reference.axes)
        self._paused, self._judged, self._time_left = 0.0, False, rounds * ROUND * plan.units.time
        self._walking, self._middle = False, 0j  # of the feet's planned places

    @property
    def is_settled(self) -> bool:
        return self._time_left <= 0 and not self._stride.stepping if self._walking else self._judged

    def step(self, dt: float) -> None:
        """Call on every tick of HOLD, before the contact stage runs."""
        if not self._walking and self._must_step(dt):
            self._walking, self._middle = True, _middle_of(self._places)
            self._reference.follow_trot(self._end)
        if self._walking:
            self._reference.trot.steer(self._way_back(dt), dt)

    def _must_step(self, dt: float) -> bool:
        units = self._units
        self._paused += dt
        speed = math.hypot(self._momentum[0], self._momentum[1]) / units.momentum
        if self._judged or self._paused < PAUSE * units.time or speed > CALM_SPEED:
            return speed > SHOVED_SPEED
        self._judged = True
        misses = [complex(x, y) / units.length for x, y, _ in (self._feet - self._places).tolist()]
        return self._is_turned() or abs(sum(misses)) / 4 > MISPLACED_STANCE or max(map(abs, misses)) > MISPLACED_FOOT

    def _is_turned(self) -> bool:
        """The reference has turned with a robot that landed off its heading, and only steps can turn that back."""
        return bool(abs(self._axes[0, 1]) > ARRIVED)

    def _way_back(self, dt: float) -> Velocity:
        """It aims from where it would come to rest."""
        units, stride, stopping = self._units, self._stride, STOPPING_TIME * self._units.time
        forward, left, turning = stride.velocity
        way = complex(*self._end.place) - complex(self._position[0], self._position[1])
        way = way * cmath.rect(1, -stride.heading) - stopping * complex(forward, left)
        turn = math.remainder(self._end.heading - stride.heading - stopping * turning, math.tau)
        self._time_left -= dt
        # A trunk that has only shifted there has not arrived: its feet must be there too.
        lagging = abs(_middle_of(self._feet) - self._middle)
        if stride.stepping and max(abs(way) / units.length, lagging / units.length, abs(turn)) < ARRIVED:
            self._time_left = 0.0
        if self._time_left <= 0:
            return STILL
        time = RETURN_TIME * units.time
        way /= max(time, abs(way) / (RETURN_SPEED * units.speed))
        return way.real, way.imag, math.copysign(min(abs(turn) / time, RETURN_SPEED * units.rate), turn)


def _middle_of(feet: Array) -> complex:
    return sum(complex(x, y) for x, y, _ in feet.tolist()) / 4
