"""All that is checked of the sensors' values, and in which modes."""

import math
from collections.abc import Callable

from firmware_bridge.messages import Q_DES, QUAT_WXYZ
from runtime.description import Description
from runtime.library import Library
from runtime.modes import EXECUTE, READY, RECOVER, STAND_UP, Mode
from runtime.sensing.encoder_check import EncoderCheck
from runtime.sensing.imu_check import ImuCheck

STANDING_TILT = math.radians(35)  # from the plan's first pose
LOST_TURN = math.radians(20)  # that a clipping gyroscope may miss


class SensorCheck:
    """`notify` is told of what is wrong and is no reason to stop."""

    def __init__(self, notify: Callable[[str], None]) -> None:
        self._encoders, self._imu, self._notify = EncoderCheck(), ImuCheck(), notify
        self._values: tuple[float, ...] = ()
        self._reported: set[int] = set()
        self._lost_turn = 0.0

    def take(self, values: tuple[float, ...], dt: float) -> tuple[float, ...]:
        """Call on every tick, with a message's values. Returns the values to control with."""
        self._values = self._encoders.mend(values, dt)
        self._imu.update(self._values, dt)
        for axis in self._imu.clipped:
            if axis not in self._reported:
                self._reported.add(axis)
                self._notify(f"{self._imu.describe_clipping(axis)}; raise its range, or put it in the robot's file")
        return self._values

    def unfit_to_stand(self, plan: Description) -> str | None:
        return self._imu.fault(moving=False) or self._tilted(plan)

    def unfit_to_fly(self, plan: Description) -> str | None:
        return self._imu.refusal(plan.gravity)

    def fault(self, mode: Mode, plan: Description, library: Library, dt: float) -> str | None:
        """Call on every tick on which the legs are driven, once the command is made."""
        imu, state = self._imu, library.state
        fault = self._encoders.fault or self._encoders.frozen(self._values, state.joints[Q_DES], dt)
        if fault := fault or imu.fault(moving=mode is EXECUTE or bool(state.walk.stepping)):
            return fault
        if mode in (STAND_UP, READY):
            self._lost_turn = 0.0
            return self._tilted(plan)
        if imu.clipped and mode is not RECOVER:
            self._lost_turn += dt * imu.lost_rate(state.now.twist[3:6])
            if self._lost_turn > LOST_TURN:
                return f"{imu.describe_clipping(min(imu.clipped))}, far below the plan's rate"
        return None

    def _tilted(self, plan: Description) -> str | None:
        """It uses no NumPy, which is slow to warm up in a tick."""
        (w, x, y, z), (b, c, d, a) = self._values[QUAT_WXYZ], plan.start[3:7].tolist()
        # The x and y of the turn from the plan's attitude to the robot's, which its heading does not change in size.
        tip = math.hypot(a * x - b * w + c * z - d * y, a * y - c * w + d * x - b * z)
        tilt = 2 * math.asin(min(tip, 1.0))
        if not plan.gravity or tilt < STANDING_TILT:
            return None
        return f'the trunk is tilted {math.degrees(tilt):.0f}°; ask it to "recover", or set it upright on its feet'
