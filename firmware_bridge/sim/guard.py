"""The C guard, called from Python."""

from typing import Any

import numpy as np

from firmware_bridge.messages import SENSORS_SIZE, Floats, GuardFault, GuardState
from firmware_bridge.sim.native import ffi
from robots.robot import Robot


def limits_for(library: Any, robot: Robot) -> Any:
    """The robot's own torques and ranges, with the Mini Cheetah's gains scaled by the strength of its weakest joint."""
    limits = library.guard_mini_cheetah_limits()
    strength = robot.motors.clamp.min() / min(limits.torque)
    for gain in ("kp_max", "kd_max", "landing_kp", "landing_kd", "damping_kd"):
        setattr(limits, gain, strength * getattr(limits, gain))
    limits.torque, limits.lower, limits.upper = list(robot.motors.clamp), list(robot.lower), list(robot.upper)
    return limits


class Guard:
    def __init__(self, library: Any, robot: Robot, session: int) -> None:
        self._library = library
        self.limits = limits_for(library, robot)
        self._guard = ffi().new("guard *")
        self._sensors = ffi().new("guard_sensors *")
        self._values = np.frombuffer(ffi().buffer(self._sensors), np.float32)
        self._message = ffi().new("uint8_t[]", SENSORS_SIZE)
        library.guard_init(self._guard, ffi().addressof(self.limits), session)

    @property
    def state(self) -> GuardState:
        return GuardState(self._guard.state)

    @property
    def faults(self) -> GuardFault:
        return GuardFault(self._guard.faults)

    def sense(self, values: Floats, now_us: int) -> bytes:
        """Take this tick's measurements, laid out as `Sensors.values`, and return the message that carries them."""
        self._values[:] = values
        self._library.guard_encode_sensors(self._guard, self._sensors, now_us, self._message)
        return ffi().buffer(self._message)[:]

    def receive(self, data: bytes, now_us: int) -> int:
        """A `guard_verdict`."""
        return int(self._library.guard_receive(self._guard, data, len(data), now_us))

    def estop(self) -> None:
        self._library.guard_estop(self._guard)

    def step(self, now_us: int) -> Any:
        """A `guard_drive`."""
        return self._library.guard_step(self._guard, self._sensors, now_us)
