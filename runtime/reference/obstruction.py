"""A blind robot that is steered into a wall would trot against it at full torque for ever. This notices, and halts."""

import cmath
from collections.abc import Callable

from runtime.reference.steering import Velocity
from runtime.signals import Signals

# In the robot's units:
PROGRESS = 0.4  # a distance, covered the way that it is steered, which shows that the way is free
ASKED = 1.5  # the way is blocked if it has been asked to go this far with no such progress
PATIENCE = 12.0  # and for at least this long, since it may take some tries to get up a step


class Obstruction:
    def __init__(self, signals: Signals, notify: Callable[[str], None]) -> None:
        self._robot, self._velocity, self._notify = signals.robot, signals.numbers(signals.state.velocity), notify
        self._blocked = 0j  # the direction, in the heading's axes
        self._time = self._asked = self._covered = 0.0

    def allowed(self, steering: Velocity, heading: float, dt: float) -> Velocity:
        """The steering, with no travel while that still points into the obstacle. Call on every tick of a walk."""
        wanted, robot = complex(*steering[:2]), self._robot
        if (wanted * self._blocked.conjugate()).real > 0:
            return 0.0, 0.0, steering[2]
        self._blocked = 0j
        if not wanted or self._covered > PROGRESS * robot.length:
            self._time = self._asked = self._covered = 0.0
            return steering
        velocity = complex(self._velocity[0], self._velocity[1]) * cmath.rect(1, -heading)
        self._time, self._asked = self._time + dt, self._asked + abs(wanted) * dt
        headway = (velocity * wanted.conjugate()).real / abs(wanted) * dt
        # After the steering reverses, the robot first brakes the wrong way. Progress counts from where it turns back.
        self._covered = max(self._covered + headway, 0.0)
        if self._asked > ASKED * robot.length and self._time > PATIENCE * robot.time:
            self._blocked, self._time, self._asked, self._covered = wanted, 0.0, 0.0, 0.0
            self._notify("something blocks the robot's way, so it halts; centre the steering, or steer it away")
        return steering
