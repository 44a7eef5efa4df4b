"""What the runtime says of itself after each tick. `capriole.lcm` defines the fields."""

import struct
from typing import NamedTuple

from firmware_bridge.messages import MessageError

STATUS_CHANNEL = "CAPRIOLE_STATUS"
MODES = ("PASSIVE", "STAND_UP", "READY", "EXECUTE", "HOLD", "DAMP")

_LAYOUT = struct.Struct(">8sqb13f")
_FINGERPRINT = bytes.fromhex("61af9c31d936b0a6")


class Status(NamedTuple):
    time_us: int
    mode: str  # one of MODES
    plan_time: float
    solve_us: float
    tick_us: float
    estimate: tuple[float, ...]  # position, xyzw quaternion, velocity

    def encode(self) -> bytes:
        return _LAYOUT.pack(_FINGERPRINT, self.time_us, MODES.index(self.mode), *self[2:5], *self.estimate)

    @classmethod
    def decode(cls, data: bytes) -> "Status":
        if len(data) != _LAYOUT.size or not data.startswith(_FINGERPRINT) or data[16] >= len(MODES):
            raise MessageError(f"{len(data)} bytes that are not a capriole.status_t")
        _, time_us, mode, plan_time, solve_us, tick_us, *estimate = _LAYOUT.unpack(data)
        return cls(time_us, MODES[mode], plan_time, solve_us, tick_us, tuple(estimate))
