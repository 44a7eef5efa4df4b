"""Whether the IMU is there, alive, quick enough, within its range and consistent with itself.

The stock software repeats the IMU's last values when it stops. Repeats alone prove nothing: a slow IMU repeats, and
so does a noiseless simulator's while its robot is still. They count only while the joints' rates are changing.
"""

import math
from collections.abc import Sequence

import numpy as np

from capriole_common.rotations import up_in_body
from firmware_bridge.messages import ACC, GYRO, IMU, QUAT_WXYZ, RATES

SLOWEST = 0.025  # s between updates, with which a motion may start
FROZEN_MOVING, FROZEN_STANDING = 0.05, 0.25  # s without an update
JOINT_ACTIVITY = 0.3  # rad/s: the changes in the joints' rates, added up over that time
CLIPPED_UPDATES = 4  # with an axis at exactly the largest value that it has shown
LEAST_GYRO_RANGE, LEAST_ACC_RANGE = 1.5, 15.0  # rad/s and m/s²
REVIEW = 0.04  # s over which the gyroscope is compared with the attitude,
TURN_ERROR, TURN_SHARE = 0.15, 0.4  # which may differ by this many radians and this share of the turn
ACC_SMOOTHING = 0.1  # s
ACC_ERROR = 3.0  # m/s², at rest

_AXES = "xyz"


class ImuCheck:
    def __init__(self) -> None:
        self.clipped: dict[int, float] = {}  # where an axis has been seen to clip: gyroscope 0 to 2, then accelerometer
        self._values: Sequence[float] = ()
        self._age = self._activity = 0.0  # since the last update
        self._interval = 0.0  # between the last two, if the joints were active then
        self._peaks, self._repeats = [LEAST_GYRO_RANGE] * 3 + [LEAST_ACC_RANGE] * 3, [0] * 6
        self._acc = [0.0] * 3  # smoothed
        self._attitude: Sequence[float] = ()  # when the review began
        self._turn, self._reviewed, self._disagreements = [0.0] * 3, 0.0, 0

    def update(self, values: Sequence[float], dt: float) -> None:
        """`values` is laid out as `Sensors.values`."""
        last, self._values = self._values, values
        if not last:
            self._acc, self._attitude = list(values[ACC]), values[QUAT_WXYZ]
            return
        self._age += dt
        if values[IMU] == last[IMU]:
            self._activity += math.dist(values[RATES], last[RATES])
            return
        age, turn, acc = self._age, self._turn, self._acc
        self._interval, self._age, self._activity = age if self._activity > JOINT_ACTIVITY else 0.0, 0.0, 0.0
        blend = age / (age + ACC_SMOOTHING)
        gyro, last_gyro, felt = values[GYRO], last[GYRO], values[ACC]
        for axis in range(3):
            turn[axis] += age * (gyro[axis] + last_gyro[axis]) / 2
            acc[axis] += blend * (felt[axis] - acc[axis])
        for axis, value in enumerate((*gyro, *felt)):
            if (size := abs(value)) >= self._peaks[axis]:
                self._note_peak(axis, size)
        self._reviewed += age
        if self._reviewed >= REVIEW:
            self._review(values[QUAT_WXYZ])

    def _note_peak(self, axis: int, size: float) -> None:
        self._repeats[axis] = self._repeats[axis] + 1 if size == self._peaks[axis] else 1
        self._peaks[axis] = size
        if self._repeats[axis] >= CLIPPED_UPDATES:
            self.clipped[axis] = size
        else:
            self.clipped.pop(axis, None)

    def _review(self, attitude: Sequence[float]) -> None:
        (a, b, c, d), (w, x, y, z) = self._attitude, attitude
        half = (a * x - b * w - c * z + d * y, a * y + b * z - c * w - d * x, a * z - b * y + c * x - d * w)
        scale = math.copysign(2.0, a * w + b * x + c * y + d * z)
        turned = [scale * part for part in half]
        allowed = TURN_ERROR + TURN_SHARE * max(math.hypot(*turned), math.hypot(*self._turn))
        disagree = math.dist(turned, self._turn) > allowed and self._reviewed < 3 * REVIEW
        self._disagreements = self._disagreements + 1 if disagree else 0
        self._attitude, self._turn, self._reviewed = attitude, [0.0] * 3, 0.0

    def _is_held(self, longer_than: float) -> bool:
        return self._age > longer_than and self._activity > JOINT_ACTIVITY

    def _frozen(self) -> str:
        return f"the IMU is frozen: its values have not changed for {1000 * self._age:.0f} ms; check its cable"

    def fault(self, moving: bool) -> str | None:
        """Why the legs must be given up. A robot that is `moving` cannot wait long to tell frozen from slow."""
        if self._is_held(FROZEN_MOVING if moving else FROZEN_STANDING):
            return self._frozen()
        if self._disagreements > 1:
            return "the IMU's gyroscope and attitude disagree; check that both are alive, and the gyroscope's axes"
        return None

    def refusal(self, gravity: float) -> str | None:
        """Why a robot at rest may not start a motion."""
        if self._interval > SLOWEST and self._age < 2 * self._interval:
            return f"the IMU is slow: it updates at {1 / self._interval:.0f} Hz; set it to 100 Hz or more"
        if self._is_held(SLOWEST):
            return self._frozen()
        if math.dist(self._acc, gravity * up_in_body(np.array(self._values[QUAT_WXYZ]))) > ACC_ERROR:
            return (
                f"the IMU's accelerometer reads ({', '.join(f'{value:.1f}' for value in self._acc)}) m/s², which is "
                "not gravity; let the robot come to rest, and check the IMU's mounting and units"
            )
        return None

    def lost_rate(self, planned: Sequence[float]) -> float:
        """By how much, in rad/s, the `planned` body rates pass what a gyroscope that is clipping now can show."""
        return sum(
            max(abs(planned[axis]) - size, 0.0)
            for axis, size in self.clipped.items()
            if axis < 3 and abs(self._values[GYRO][axis]) == size
        )

    def describe_clipping(self, axis: int) -> str:
        size = self.clipped[axis]
        if axis < 3:
            return f"the IMU's gyroscope clips at {math.degrees(size):.0f}°/s about {_AXES[axis]}"
        return f"the IMU's accelerometer clips at {size:.0f} m/s² along {_AXES[axis - 3]}"
