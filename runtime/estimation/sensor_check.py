"""All that is checked of the sensors' values. checks.c does the work of each tick."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from capriole_common.conventions import JOINTS, LEGS
from capriole_common.rotations import up_in_body
from firmware_bridge.messages import GYRO, QUAT_WXYZ
from runtime.description import Description
from runtime.library import Library

STANDING_TILT = math.radians(35)  # from the plan's first pose
LOST_TURN = math.radians(20)  # that a clipping gyroscope may miss
SLOWEST = 0.025  # s between the IMU's updates, with which a motion may start
FROZEN_MOVING, FROZEN_STANDING = 0.05, 0.25  # s without one
ACC_ERROR = 3.0  # m/s², at rest

_RANGE_ERROR = 0.95  # the share of its range at which a sensor with an error in its scale may clip
_CLIPPING_REMEDIES = (
    "raise its range if it has such a setting, or else give `gyro_range_dps` in the robot's file and plan again",
    "raise its range if it has such a setting, or else give `acc_range_g` in the robot's file and plan again",
)
_IMPOSSIBLE = (  # by what `capriole_read` returns
    None,
    "the IMU is absent: it gives no attitude; check its cable, and restart the relay",
    "the IMU gives impossible values; check the cables, and restart the relay",
    "the encoders give impossible values; check the cables, and restart the relay",
)


class SensorCheck:
    """Any plan's `library` will do. `notify` is told of what is wrong and is no reason to stop.

    An accelerometer that clips at its known `acc_range` is not wrong.
    """

    def __init__(
        self, library: Library, notify: Callable[[str], None] = lambda notice: None, acc_range: float = math.inf
    ) -> None:
        self._c, self._notify, self._acc_range = library.c, notify, acc_range
        self._checks = checks = library.ffi.new("checks_t *")
        self._encoders, self._imu = checks.encoders, checks.imu
        self.values = library.numbers(library.ffi.addressof(checks.mended))  # to control with, from each `take`
        self.bad_frames: int = library.c.CAPRIOLE_BAD_FRAMES
        self._doubtful = False  # something may be wrong with the last message
        self._reported: set[int] = set()
        self._lost_turn = 0.0

    def read(self, message: bytes) -> str | None:
        """Why the values of this `sensors_t` are impossible, if they are."""
        return _IMPOSSIBLE[self._c.capriole_read(self._checks, message, len(message))]  # type: ignore[no-any-return]

    def take(self, dt: float) -> None:
        """Call on every tick, to renew `values` from the message that was last read."""
        self._doubtful = self._c.capriole_check(self._checks, dt, FROZEN_MOVING)
        for axis in self._clipped() if self._doubtful else ():
            if axis not in self._reported:
                self._reported.add(axis)
                if axis < 3 or self._imu.peaks[axis] < _RANGE_ERROR * self._acc_range:
                    self._notify(f"{self._describe_clipping(axis)}; {_CLIPPING_REMEDIES[axis // 3]}")

    def unfit_to_stand(self, plan: Description) -> str | None:
        return self.imu_fault(moving=False) or self.failed_gyroscope() or self.tilted(plan)

    def failed_gyroscope(self) -> str | None:
        """The attitude's changes stand in for it, which is enough to land and to halt."""
        if self._doubtful and self._imu.gyro_failed:
            return "the IMU's gyroscope has stopped, though its attitude still moves; check the IMU"
        return None

    def unfit_to_fly(self, gravity: float) -> str | None:
        imu = self._imu
        if imu.interval > SLOWEST and imu.age < 2 * imu.interval:
            return f"the IMU is slow: it updates at {1 / imu.interval:.0f} Hz; set it to 100 Hz or more"
        if imu.held > SLOWEST:
            return self._frozen()
        if math.dist(imu.acc, gravity * up_in_body(np.array(self.values[QUAT_WXYZ]))) > ACC_ERROR:
            return (
                f"the IMU's accelerometer reads ({', '.join(f'{value:.1f}' for value in imu.acc)}) m/s², which is "
                "not gravity; let the robot come to rest, and check the IMU's mounting and units"
            )
        return None

    def fault(self, targets: Any, dt: float, moving: bool) -> str | None:
        """Call on every tick on which the legs are driven, with the command's `targets` for the joints' angles."""
        encoders = self._encoders
        if self._doubtful and encoders.bad_frames == self.bad_frames:
            j = encoders.jumped
            return (
                f"the encoder of {JOINTS[j]} jumped from {encoders.good.q[j]:.2f} to {self._checks.read.q[j]:.2f} rad "
                "and stayed wrong; check that leg's board and its cable"
            )
        if frozen := self._c.capriole_frozen_joints(self._checks, targets, dt):
            j = frozen.bit_length() - 1
            return f"the encoder of {JOINTS[j]} is frozen; check the board of leg {LEGS[j // 3]} and its cable"
        return self.imu_fault(moving) if self._doubtful else None

    def lost_turn(self, reference: Any, dt: float) -> str | None:
        """A fault, once a clipping gyroscope has missed too much of the turn that the `reference_t` makes."""
        if not self._doubtful or not (clipped := self._clipped()):
            return None
        rates = zip(reference.now.twist[3:6], self.values[GYRO], self._imu.peaks, strict=False)
        for axis, (planned, shown, peak) in enumerate(rates):
            self._lost_turn += dt * max(abs(planned) - peak, 0.0) * (axis in clipped and abs(shown) == peak)
        if self._lost_turn > LOST_TURN:
            return f"{self._describe_clipping(clipped[0])}, far below the plan's rate"
        return None

    def forget_lost_turn(self) -> None:
        self._lost_turn = 0.0

    def imu_fault(self, moving: bool) -> str | None:
        """A robot that is `moving` cannot wait long to tell frozen from slow."""
        if self._imu.held > (FROZEN_MOVING if moving else FROZEN_STANDING):
            return self._frozen()
        if self._imu.disagreements > 1:
            return "the IMU's gyroscope and attitude disagree; check that both are alive, and the gyroscope's axes"
        return None

    def _frozen(self) -> str:
        return f"the IMU is frozen: its values have not changed for {1000 * self._imu.age:.0f} ms; check its cable"

    def _clipped(self) -> list[int]:
        clipped = self._imu.clipped
        return [axis for axis in range(6) if clipped >> axis & 1]

    def _describe_clipping(self, axis: int) -> str:
        size, name = self._imu.peaks[axis], "xyz"[axis % 3]
        if axis < 3:
            return f"the IMU's gyroscope clips at {math.degrees(size):.0f}°/s about {name}"
        return f"the IMU's accelerometer clips at {size:.0f} m/s² along {name}"

    def tilted(self, plan: Description) -> str | None:
        """It uses no NumPy, which is slow to warm up in a tick."""
        (w, x, y, z), (b, c, d, a) = self.values[QUAT_WXYZ], plan.start[3:7].tolist()
        # The x and y of the turn from the plan's attitude to the robot's, which its heading does not change in size.
        tip = math.hypot(a * x - b * w + c * z - d * y, a * y - c * w + d * x - b * z)
        tilt = 2 * math.asin(min(tip, 1.0))
        if not plan.gravity or tilt < STANDING_TILT:
            return None
        return f'the trunk is tilted {math.degrees(tilt):.0f}°; ask it to "recover", or set it upright on its feet'
