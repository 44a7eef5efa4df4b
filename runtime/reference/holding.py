"""After a motion: whether the robot must step, and which way.

If the feet have landed slightly off, the robot shifts its trunk towards the goal without stepping. If they are far from
their planned places, or the robot is shoved, it trots back to where the plan ends, for as long as it is allowed to.
"""

import math

from capriole_common.conventions import Array
from runtime.reference.homing import Way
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

    def step(self, dt: float, located: bool) -> None:
        """Call on every tick of HOLD, before the contact stage. Until it is `located`, the estimate still moves."""
        if not self._walking and self._must_step(dt * located):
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
        units, stride = self._units, self._stride
        shift = complex(*self._end.place) - complex(self._position[0], self._position[1])
        way = Way.of(shift, self._end.heading, stride, units)
        self._time_left -= dt
        # A trunk that has only shifted there has not arrived: its feet must be there too.
        lagging = abs(_middle_of(self._feet) - self._middle) / units.length
        if stride.stepping and max(way.size, lagging) < ARRIVED:
            self._time_left = 0.0
        return way.steering() if self._time_left > 0 else STILL


def _middle_of(feet: Array) -> complex:
    return sum(complex(x, y) for x, y, _ in feet.tolist()) / 4
