"""The C guard, called from Python."""

import re
from functools import cache
from pathlib import Path
from typing import Any

import cffi
import numpy as np

from capriole_common.cache import cached_folder, digest
from capriole_common.compiler import WARNINGS, compile_c
from capriole_common.conventions import Array
from capriole_common.readers.table import Table
from firmware_bridge.messages import SENSORS_SIZE, GuardFault, GuardState, RelayReport
from robots.robot import Robot

GUARD_FOLDER = Path(__file__).parent
_GAINS = ("kp_max", "kd_max", "landing_kp", "landing_kd", "damping_kd")
_OTHER_KEYS = ("qd_max", "power_up", "hottest_motor_c", "flat_battery_v")


def declarations(header: Path) -> str:
    """A C header without the preprocessor's lines, as cffi reads it."""
    text = re.sub(r"#ifdef __cplusplus.*?#endif", "", header.read_text(), flags=re.DOTALL)
    return re.sub(r"^#.*", "", text, flags=re.MULTILINE)


@cache
def ffi() -> Any:
    interface = cffi.FFI()
    interface.cdef(declarations(GUARD_FOLDER / "guard.h"))
    return interface


@cache
def guard_library() -> Any:
    """The functions of guard.h, compiled on first use."""

    def build(folder: Path) -> None:
        compile_c(["-O2", "-shared", *WARNINGS, *sorted(GUARD_FOLDER.glob("*.c")), "-lm", "-o", "libguard.so"], folder)

    key = digest(*(path.read_bytes() for path in sorted(GUARD_FOLDER.glob("*.[ch]"))))
    return ffi().dlopen(str(cached_folder("guard", key, build) / "libguard.so"))


def guard_table(robot: Robot) -> Table:
    """The `[guard]` table of the robot's file. docs/safety.md lists its keys."""
    return Table({"guard": robot.guard}, f"robot {robot.name}", ("guard",)).table("guard", (*_GAINS, *_OTHER_KEYS))


def limits_for(robot: Robot) -> Any:
    """The robot's torques and ranges. A gain that its file leaves out is the Mini Cheetah's, scaled by its strength."""
    limits, table = guard_library().guard_mini_cheetah_limits(), guard_table(robot)
    strength = robot.motors.clamp.min() / min(limits.torque)
    for gain in _GAINS:
        setattr(limits, gain, table.number(gain, strength * getattr(limits, gain), 0, 1e5))
    limits.qd_max = list(np.resize(table.vector("qd_max", (1, 3, 12), [max(limits.qd_max)], 1, 200), 12))
    limits.torque, limits.lower, limits.upper = list(robot.motors.clamp), list(robot.lower), list(robot.upper)
    return limits


class Guard:
    def __init__(self, robot: Robot, session: int) -> None:
        self._library = library = guard_library()
        self.limits = limits_for(robot)
        self.pointer = ffi().new("guard *")
        self._sensors = ffi().new("guard_sensors *")
        self._values = np.frombuffer(ffi().buffer(self._sensors), np.float32)
        self._message = ffi().new("uint8_t[]", SENSORS_SIZE)
        self._bytes = ffi().buffer(self._message)
        library.guard_init(self.pointer, ffi().addressof(self.limits), session)

    @property
    def state(self) -> GuardState:
        return GuardState(self.pointer.state)

    @property
    def faults(self) -> GuardFault:
        return GuardFault(self.pointer.faults)

    def sense(self, values: Array, now_us: int) -> bytes:
        """Take this tick's measurements, laid out as `Sensors.values`, and return the message that carries them."""
        self._values[:] = values
        self._library.guard_encode_sensors(self.pointer, self._sensors, now_us, self._message)
        return self._bytes[:]

    def report(self) -> bytes | None:
        """The `capriole.relay_t` that a relay sends beside this tick's sensors, on the ticks on which it sends one."""
        due = self.pointer.sensors_sent % self._library.GUARD_REPORT_TICKS == 1
        return RelayReport(self.pointer.session).encode() if due else None

    def receive(self, data: bytes, now_us: int) -> int:
        """Take a message from one of `GUARD_CHANNELS`, and return a `guard_verdict`."""
        return int(self._library.guard_receive(self.pointer, data, len(data), now_us))

    def estop(self) -> None:
        self._library.guard_estop(self.pointer)

    def fault(self, faults: GuardFault, now_us: int) -> None:
        """As a relay reports what it has found."""
        self._library.guard_fault(self.pointer, faults, now_us)

    def step(self, now_us: int) -> Any:
        """A `guard_drive`."""
        return self._library.guard_step(self.pointer, self._sensors, now_us)
