"""What a robot says of its own faults, its battery and its torques. `capriole.lcm` defines the message."""

import struct
from enum import IntFlag
from typing import NamedTuple

from capriole_common.conventions import JOINTS
from firmware_bridge.messages import unpack

DIAGNOSTICS_CHANNEL = "CAPRIOLE_DIAGNOSTICS"
FLAGS = slice(24, 76)  # the bytes of a message that hold `alarms` and `motor_errors`

_LAYOUT = struct.Struct(">8s2q13i15f")
_FINGERPRINT = bytes.fromhex("1bd03211fbbf1bb1")


class Alarm(IntFlag):
    COMMAND_TIMEOUT = 0x01
    BOARD_CURRENT_FAULT = 0x02
    BATTERY_TIMEOUT = 0x10
    REMOTE_TIMEOUT = 0x20
    MCU_TIMEOUT = 0x40
    MOTOR_TIMEOUT = 0x80
    BATTERY_ALARM = 0x100
    LOW_BATTERY = 0x200  # not yet flat


class MotorError(IntFlag):
    OVER_CURRENT = 0x01
    OVER_VOLTAGE = 0x02
    HOT_DRIVER = 0x04
    UNDER_VOLTAGE = 0x08
    HOT_WINDING = 0x10
    ENCODER_ERROR = 0x20
    LINK_ERROR = 0x100
    STOPPED = 0x10000  # it ought to be driving


def _words(flags: IntFlag) -> list[str]:
    names = [str(flag.name).lower().replace("_", " ").replace("mcu", "MCU") for flag in flags]
    unknown = flags.value & ~sum(type(flags))
    return [*names, *[f"error {unknown:#x}"] * bool(unknown)]


class Diagnostics(NamedTuple):
    session: int
    time_us: int
    alarms: int
    motor_errors: tuple[int, ...]
    battery_percent: float
    battery_v: float
    battery_a: float
    tau: tuple[float, ...]

    def encode(self) -> bytes:
        return _LAYOUT.pack(_FINGERPRINT, *self[:3], *self.motor_errors, *self[4:7], *self.tau)

    @classmethod
    def decode(cls, data: bytes) -> "Diagnostics":
        fields = unpack(data, _LAYOUT, _FINGERPRINT, "diagnostics_t")
        return cls._make((*fields[:3], fields[3:15], *fields[15:18], fields[18:]))

    def faults(self) -> list[str]:
        """In words. A low battery is no fault, and a lost remote is told of elsewhere."""
        alarms = Alarm(self.alarms & 0xFFFF & ~int(Alarm.LOW_BATTERY | Alarm.REMOTE_TIMEOUT))
        motors = zip(JOINTS, (MotorError(bits & 0x7FFFFFFF) for bits in self.motor_errors), strict=True)
        return [*_words(alarms), *(f"{joint}: {', '.join(_words(errors))}" for joint, errors in motors if errors)]

    def low_battery(self) -> str | None:
        level = f"{self.battery_percent:.0f}%, " * (self.battery_percent > 0) + f"{self.battery_v:.1f} V"
        return f"the battery is low ({level}); charge it soon" if self.alarms & Alarm.LOW_BATTERY else None
