"""The two topics that the bridge passes on to the robot's bus: a pose, and steering."""

import math
import time
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from capriole_common import rotations
from capriole_common.conventions import Array
from firmware_bridge.messages import Sensors
from firmware_bridge.pose import POSE_CHANNEL, Pose
from firmware_bridge.ros.clock import Clock
from firmware_bridge.ros.node import Sample
from firmware_bridge.ros.transform import Transform
from firmware_bridge.steering import STEER_CHANNEL, Steer

_STALE = 0.25  # s, as the runtime has it
_SLOWEST = 9  # Hz: a source of 10 Hz may have one sample fewer in a given second
_LARGEST = 1e8  # of any value in a sample
_UNIT_LENGTH = 0.01  # by which a quaternion's may differ from 1
_TILT = math.radians(15)  # by which a pose's vertical may differ from the IMU's
_TILT_PATIENCE = 1.0  # s for which it may differ by more, as a late pose's does in a flip


class Input(ABC):
    channel: str  # on the robot's bus
    types: tuple[str, ...]
    may_be_silent: bool

    def __init__(self, topic: str) -> None:
        self.topic, self.clock = topic, Clock()
        self.problem: str | None = None  # of a sample since the last report
        self._ages: list[float] = []  # of those passed on since then

    def convert(self, sample: Sample, sensors: Sensors | None) -> bytes | None:
        """The message for the robot's bus, if there is to be one. `sensors` are the robot's latest, if it is heard."""
        measured = self.clock.measured(sample)
        if (age := sample.heard - measured) > _STALE:
            self.problem = f"is {age:.2f} s old, and {_STALE} s is the most; see that its stamps are of the present"
            return None
        if message := self._encode(round(1e6 * measured), sample.values, sensors):
            self._ages.append(age)
        return message

    def filler(self) -> bytes | None:
        """What is to be sent now for want of a good sample."""
        return None

    @abstractmethod
    def _encode(self, utime: int, values: Array, sensors: Sensors | None) -> bytes | None: ...

    @abstractmethod
    def describe(self) -> str:
        """The last sample that was passed on, for the operator."""

    def report(self, seconds: float) -> dict[str, Any]:
        """Of the `seconds` since the last one."""
        ages, problem, self._ages, self.problem = self._ages, self.problem, [], None
        rate = len(ages) / seconds
        if not problem and rate < _SLOWEST and not self.may_be_silent:
            problem = f"comes at {rate:.0f} Hz, and 10 Hz is the least" if ages else "is silent"
        age_ms = 1e3 * float(np.median(ages)) if ages and self.clock.knows_age else None
        return {"hz": rate, "age_ms": age_ms, "problem": problem}


class PoseInput(Input):
    channel, types, may_be_silent = POSE_CHANNEL, ("geometry_msgs/PoseStamped", "nav_msgs/Odometry"), False

    def __init__(self, topic: str, marker: Transform, origin: Transform) -> None:
        super().__init__(topic)
        self._trunk_in_marker, self._world_in_terrain = marker.inverse(), origin.inverse()
        self._upright_at = -math.inf  # when a pose last had the IMU's vertical
        self._sent_at = -math.inf

    def filler(self) -> bytes | None:
        """A pose that is not finite says that the place is unknown. The robot then waits, and does not jump blind."""
        if time.monotonic() - self._sent_at < _STALE:
            return None
        self._sent_at = time.monotonic()
        return Pose(time.time_ns() // 1000, (math.nan,) * 3, (math.nan,) * 4).encode()

    def _encode(self, utime: int, values: Array, sensors: Sensors | None) -> bytes | None:
        position, quaternion = values[:3], values[3:]
        if not (np.abs(values) < _LARGEST).all() or abs(np.linalg.norm(quaternion) - 1) > _UNIT_LENGTH:
            self.problem = "has a pose that is not finite, or whose quaternion is not of unit length; is it tracked?"
            return None
        marker_in_world = Transform(position, quaternion / np.linalg.norm(quaternion))
        trunk = self._world_in_terrain @ marker_in_world @ self._trunk_in_marker
        quat_wxyz = np.roll(trunk.quat_xyzw, 1)
        if sensors and not self._has_the_imus_vertical(quat_wxyz, sensors):
            return None
        self._trunk, self._sent_at = trunk, time.monotonic()
        return Pose(utime, tuple(trunk.position), tuple(quat_wxyz)).encode()

    def _has_the_imus_vertical(self, quat_wxyz: Array, sensors: Sensors) -> bool:
        """If it has not, the frames are set wrongly, and its place cannot be believed either."""
        cosine = rotations.up_in_body(quat_wxyz) @ rotations.up_in_body(sensors.quat_wxyz)
        if cosine > math.cos(_TILT):
            self._upright_at = time.monotonic()
        if time.monotonic() - self._upright_at < _TILT_PATIENCE:
            return True
        self.problem = (
            f"tilts the trunk {np.degrees(np.arccos(cosine.clip(-1, 1))):.0f}° from what the IMU says, so it is not "
            "passed on; give the marker's rotation in --marker, or that of a world whose z is not up in --origin"
        )
        return False

    def describe(self) -> str:
        (x, y, z), forward = self._trunk.position, rotations.matrix(self._trunk.quat_xyzw)[:, 0]
        heading = math.degrees(math.atan2(forward[1], forward[0]))
        return f"the trunk is at {x:.3f} {y:.3f} {z:.3f} m, and faces {heading:.1f}°"


class TwistInput(Input):
    channel, types, may_be_silent = STEER_CHANNEL, ("geometry_msgs/Twist", "geometry_msgs/TwistStamped"), True

    def _encode(self, utime: int, values: Array, sensors: Sensors | None) -> bytes | None:
        self._velocity = values[[0, 1, 5]]
        if not (np.abs(self._velocity) < _LARGEST).all():
            self.problem = "has a velocity that is not finite, which counts as zero"
            self._velocity = np.zeros(3)
        return Steer(utime, *self._velocity).encode()

    def describe(self) -> str:
        return "forward {:.2f} m/s, left {:.2f} m/s, turn {:.2f} rad/s".format(*self._velocity)
