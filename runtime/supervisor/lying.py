"""Moving the legs of a robot that lies on the ground, where any of them may be trapped or meet something."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from capriole_common.conventions import LEGS, Array
from capriole_common.rotations import up_in_body
from firmware_bridge.messages import ANGLES, GYRO, KD, KP, Q_DES, QD_DES, TAU_FF, Sensors
from runtime.description import Description

# In the robot's units:
MEAN_RATE = 0.5  # of the joint with the farthest to go
SHORTEST = 1.0  # time of a move
TRUNK_RATE = 0.4  # at which the legs slow to half their pace
GAINS = (1.2, 0.1)

TORQUE_SHARE = 0.7  # of a motor's limit, that a joint which is held back may push with
SPRAWL = 0.35  # rad by which a joint may be off the way from the folded pose to the plan's first
LEAN = math.radians(12)  # to one side, at which a sprawled robot is taken to lie on that side's legs


def least_jerk(share: float) -> tuple[float, float]:
    """How much of a move is done after this share of its time, and the slope of that."""
    return share**3 * (10 - 15 * share + 6 * share**2), 30 * share**2 * (1 - share) ** 2


def gathering(plan: Description, q: Array) -> list[Array]:
    """The poses that fold the legs of an upright robot. There are none if it can stand straight up from `q`.

    A leg that folded beneath its hip would lever the trunk over, so the legs are first spread, and fold out there.
    """
    rise = plan.start[7:] - plan.fold
    risen = np.clip(rise @ (q - plan.fold) / max(rise @ rise, 1e-9), 0, 1)
    off = np.abs(q - plan.fold - risen * rise).reshape(4, 3)
    if not plan.gravity or off.max() < SPRAWL:
        return []
    if off[:, 1:].max() < SPRAWL:
        return [plan.fold]
    lifted, folded = q.copy(), plan.fold.copy()
    lifted[::3] = folded[::3] = plan.spread[::3]
    too_high = (q - plan.spread) * (plan.spread - plan.fold) > 0
    lifted[1::3] = np.where(too_high, plan.spread, q)[1::3]
    return [lifted, folded, plan.fold]


def on_its_legs(plan: Description, sensors: Sensors) -> str | None:
    """Why a robot that is nearly upright may not just stand: to gather the legs that it lies on could roll it over."""
    leans = abs(up_in_body(sensors.quat_wxyz)[1]) > math.sin(LEAN)
    return 'the robot lies on its own legs; ask it to "recover"' if leans and gathering(plan, sensors.q) else None


def caught_leg(plan: Description, values: Sequence[float]) -> str | None:
    """Ask when the legs should be folded. To stand up with one that is not would tip the robot over."""
    off = np.abs(values[ANGLES] - plan.fold)
    return f"leg {LEGS[off.argmax() // 3]} is caught, and does not fold; free it" if off.max() > SPRAWL else None


class Moves:
    """From `start` through `poses`, with a stop at each, and slower as the trunk turns faster. It holds the last."""

    def __init__(self, plan: Description, start: Array, poses: Iterable[Array]) -> None:
        units = plan.units
        self._gains, self._most_torque = units.gains(*GAINS), TORQUE_SHARE * plan.joint_limits[3]
        self._rate, self._shortest = MEAN_RATE * units.rate, SHORTEST * units.time
        self._trunk_rate = TRUNK_RATE * units.rate
        self._poses, self._time = list(poses), 0.0
        self._pose, self._range = start, plan.joint_limits[:2]  # the pose is the last that was reached

    @property
    def done(self) -> bool:
        return not self._poses

    def command(self, values: Sequence[float], dt: float, joints: Array) -> None:
        travel = (self._poses[0] if self._poses else self._pose) - self._pose
        duration = max(float(np.abs(travel).max()) / self._rate, self._shortest)
        pace = 1 / (1 + (math.hypot(*values[GYRO]) / self._trunk_rate) ** 2)
        self._time = min(self._time + pace * dt, duration)
        blend, slope = least_jerk(self._time / duration)
        target, rate = self._pose + blend * travel, pace * slope / duration * travel
        self._drive(target, rate, np.array(values[ANGLES]), joints)
        if self._poses and self._time == duration:
            self._pose, self._time = self._poses.pop(0), 0.0

    def _drive(self, target: Array, rate: Array, q: Array, joints: Array) -> None:
        """A fall can leave a joint beyond its range, where the guard allows no target. A weaker pull stands for one."""
        (kp, kd), allowed = self._gains, np.minimum(np.maximum(target, self._range[0]), self._range[1])
        error, reach = target - q, allowed - q
        pull = np.minimum(np.maximum((error * reach + 1e-9) / (reach * reach + 1e-9), 0), 1)
        push = np.abs(kp * error + kd * rate)  # if the joint stood still
        share = self._most_torque / np.maximum(push, self._most_torque)
        joints[TAU_FF], joints[Q_DES], joints[QD_DES] = 0, allowed, share * rate
        joints[KP], joints[KD] = share * pull * kp, kd
