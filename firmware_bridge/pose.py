"""The message that says where the robot is. `capriole.lcm` defines its fields."""

import struct
from typing import NamedTuple

from firmware_bridge.messages import unpack

POSE_CHANNEL = "CAPRIOLE_POSE"

_POSE = struct.Struct(">8sq7d")
_POSE_FINGERPRINT = bytes.fromhex("9c89b749afc52fe3")


class Pose(NamedTuple):
    """Of the trunk, in the terrain's frame. Decoding does not check the values: they may be NaN."""

    utime: int  # µs on the wall's clock, at which it was measured
    position: tuple[float, ...]
    quat_wxyz: tuple[float, ...]

    def encode(self) -> bytes:
        return _POSE.pack(_POSE_FINGERPRINT, self.utime, *self.position, *self.quat_wxyz)

    @classmethod
    def decode(cls, data: bytes) -> "Pose":
        utime, *values = unpack(data, _POSE, _POSE_FINGERPRINT, "pose_t")
        return cls(utime, tuple(values[:3]), tuple(values[3:]))
