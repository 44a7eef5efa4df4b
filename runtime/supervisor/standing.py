"""Standing up by joint PD, and then checking the joints and measuring the latencies."""

from collections.abc import Sequence

import numpy as np

from capriole_common.conventions import Array
from firmware_bridge.messages import KD, KP, Q_DES, Q_LAND, QD_DES, TAU_FF
from runtime.description import Description
from runtime.estimation.estimator import Estimator
from runtime.settings import Settings
from runtime.supervisor.joint_check import JointCheck
from runtime.supervisor.lying import Moves, caught_leg, gathering, least_jerk

MEAN_RATE = 0.8  # rad/s of the joint with the farthest to go
SHORTEST = 0.05  # s
SETTLING = 0.05  # s at the end, before the robot is ready


class StandUp:
    def __init__(self, plan: Description, settings: Settings, q: Array, loaded: bool, estimator: Estimator) -> None:
        """If the legs are `loaded` already, the torque that carries the robot is not faded in, and none is gathered."""
        poses = [] if loaded else gathering(plan, q)
        self._gathering = Moves(plan, q, poses)
        self._plan, self._from, self._loaded = plan, poses[-1] if poses else q.copy(), loaded
        self._gains = plan.units.gains(settings.stand_kp, settings.stand_kd)
        self._travel = plan.start[7:] - self._from
        self._duration = max(float(np.abs(self._travel).max()) / MEAN_RATE, SHORTEST)
        self._time, self._estimator, self._standing = 0.0, estimator, self._rising(1.0)
        self._joints, self._measuring, self._settled = JointCheck(plan.units), False, 0.0
        self.finding: str | None = None  # for the operator
        self.failure: str | None = None  # why the legs are to be given up
        self._to_measure = settings.measure_latency and not estimator.latency.tried

    @property
    def done(self) -> bool:
        return self._settled >= SETTLING

    def _rising(self, share: float) -> Array:
        """The command when this share of the time has passed."""
        (blend, slope), joints = least_jerk(share), np.empty((Q_LAND, 12))
        joints[TAU_FF] = self._plan.start_torque * (1.0 if self._loaded else blend)
        joints[Q_DES] = self._from + blend * self._travel
        joints[QD_DES] = slope / self._duration * self._travel
        joints[KP], joints[KD] = self._gains
        return joints

    def command(self, values: Sequence[float], dt: float, joints: Array) -> None:
        if not self._gathering.done:
            self._gathering.command(values, dt, joints)
            self.failure = caught_leg(self._plan, values) if self._gathering.done else None
            return
        if self._time < self._duration <= self._time + dt:
            self._estimator.begin_calibrating()
        self._time += dt
        if self._time < self._duration:
            joints[:Q_LAND] = self._rising(self._time / self._duration)
            return
        joints[:Q_LAND] = self._standing
        if not self._joints.done:
            self._joints.step(values, joints)
            self.failure = self._joints.failure
        elif self._to_measure:
            self._measure(dt, joints)
        else:
            self._settled += dt

    def _measure(self, dt: float, joints: Array) -> None:
        if not self._measuring:
            self._estimator.begin_measuring_latency()
        self._measuring = self._to_measure = not self._estimator.measure_latency(dt, joints)
        if not self._to_measure:
            self.finding = self._estimator.latency.describe()
