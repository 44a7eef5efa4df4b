"""The messages that steer a walking robot. `capriole.lcm` defines their fields."""

import struct
from typing import NamedTuple

from firmware_bridge.messages import unpack

STICKS_CHANNEL = "CAPRIOLE_STICKS"
STEER_CHANNEL = "CAPRIOLE_STEER"

_STICKS = struct.Struct(">8s2q3b?b")
_STICKS_FINGERPRINT = bytes.fromhex("8e712d21e94e3186")
_STEER = struct.Struct(">8sq3f")
_STEER_FINGERPRINT = bytes.fromhex("4e129e77a3dc2d4c")


class Sticks(NamedTuple):
    """The remote, in terms that suit any robot's. The three axes are in percent of their travel."""

    session: int
    time_us: int
    forward: int = 0
    left: int = 0
    turn: int = 0
    armed: bool = False  # the first button of a jump's two
    motion: int = 0  # the second: which motion's button is held, from 1

    def encode(self) -> bytes:
        return _STICKS.pack(_STICKS_FINGERPRINT, *self)

    @classmethod
    def decode(cls, data: bytes) -> "Sticks":
        return cls._make(unpack(data, _STICKS, _STICKS_FINGERPRINT, "sticks_t"))


class Steer(NamedTuple):
    """From a program of the user's, in m/s and rad/s. Decoding does not check the values: they may be NaN."""

    utime: int  # µs on the wall's clock
    forward: float = 0.0
    left: float = 0.0
    turn: float = 0.0

    def encode(self) -> bytes:
        return _STEER.pack(_STEER_FINGERPRINT, *self)

    @classmethod
    def decode(cls, data: bytes) -> "Steer":
        return cls._make(unpack(data, _STEER, _STEER_FINGERPRINT, "steer_t"))
