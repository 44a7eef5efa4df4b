"""From wherever the joints are to the plan's first pose, and holding it, by joint PD."""

import numpy as np

from firmware_bridge.messages import KD, KP, Q_DES, QD_DES, TAU_FF
from runtime.description import Description
from runtime.settings import Settings
from trajectories.trajectory import Array

MEAN_RATE = 0.8  # rad/s of the joint with the farthest to go
SHORTEST = 0.05  # s
SETTLING = 0.3  # s at the end, before the robot is ready


class StandUp:
    def __init__(self, plan: Description, settings: Settings, q: Array, loaded: bool) -> None:
        """If the legs are `loaded` already, the torque that carries the robot is not faded in."""
        self._plan, self._from, self._loaded = plan, q.copy(), loaded
        self._gains = plan.units.gains(settings.stand_kp, settings.stand_kd)
        self._travel = plan.start[7:] - q
        self._duration = max(float(np.abs(self._travel).max()) / MEAN_RATE, SHORTEST)
        self._time = 0.0

    @property
    def done(self) -> bool:
        return self._time >= self._duration + SETTLING

    def command(self, dt: float, joints: Array) -> None:
        self._time += dt
        s = min(self._time / self._duration, 1.0)
        blend, slope = s**3 * (10 - 15 * s + 6 * s**2), 30 * s**2 * (1 - s) ** 2  # least jerk
        joints[TAU_FF] = self._plan.start_torque * (1.0 if self._loaded else blend)
        joints[Q_DES] = self._from + blend * self._travel
        joints[QD_DES] = slope / self._duration * self._travel
        joints[KP], joints[KD] = self._gains
