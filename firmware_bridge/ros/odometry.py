"""The runtime's estimate, in a frame that stays where it is.

The runtime estimates in the plan's frame, which it lays on the robot afresh at each stand and each motion. The IMU's
world never moves, so the estimate's steps are turned into that and added up. Vectors along the floor are complex.
"""

import cmath
import math

import numpy as np

from capriole_common import rotations
from firmware_bridge.messages import Sensors, Status

_STANDING = ("READY", "EXECUTE", "HOLD", "WALK")
_JUMP = 0.01  # m: a step that differs by more from what the velocity gives is a move of the frame, not of the robot
_LONGEST_STEP = 0.1  # s


class Odometry:
    _status: Status  # these two are of the last tick on which the robot stood
    _sensors: Sensors

    def __init__(self) -> None:
        self.is_standing = False  # otherwise the feet say nothing of how the robot moves
        self._place, self._height = 0j, math.nan

    def update(self, status: Status, sensors: Sensors) -> None:
        """The two are of one tick."""
        was_standing, quat_wxyz = self.is_standing, sensors.quat_wxyz.tolist()
        self.is_standing = status.mode in _STANDING or (status.mode == "STAND_UP" and was_standing)
        self.is_standing &= math.isfinite(sum(status.estimate) + sum(quat_wxyz)) and any(quat_wxyz)
        if not self.is_standing:
            return
        x, y, z, *quat_xyzw, vx, vy, vz = status.estimate
        turn = _turn_between(quat_xyzw, quat_wxyz)
        if math.isnan(self._height):
            self._height = z
        elif was_standing and 0 < (dt := 1e-6 * (status.time_us - self._status.time_us)) < _LONGEST_STEP:
            last_x, last_y, last_z = self._status.estimate[:3]
            step, rise = complex(x - last_x, y - last_y), z - last_z
            if math.hypot(abs(step - dt * complex(vx, vy)), rise - dt * vz) > _JUMP:
                step, rise = dt * complex(vx, vy), dt * vz
            self._place += turn * step
            self._height += rise
        self._status, self._sensors = status, sensors

    def pose(self) -> list[float]:
        """The trunk's position and xyzw quaternion."""
        return [self._place.real, self._place.imag, self._height, *rotations.from_wxyz(self._sensors.quat_wxyz)]

    def twist(self) -> list[float]:
        """Its linear and angular velocity, in its own axes."""
        estimate = np.array(self._status.estimate)
        return [*estimate[7:] @ rotations.matrix(estimate[3:7]), *self._sensors.omega_body]


def _turn_between(estimate_xyzw: list[float], imu_wxyz: list[float]) -> complex:
    """About the vertical, from the plan's frame to the IMU's world. It holds at any attitude, as in a flip."""
    (x, y, z, w), (imu_w, imu_x, imu_y, imu_z) = estimate_xyzw, imu_wxyz
    half_turn = complex(imu_w * w + imu_x * x + imu_y * y + imu_z * z, imu_z * w - imu_w * z + imu_y * x - imu_x * y)
    return cmath.rect(1, 2 * cmath.phase(half_turn))
