"""Ride through a bad frame from the leg boards, and give a fault for encoders that stay wrong or frozen."""

import math
from collections.abc import Sequence

from capriole_common.conventions import JOINTS, LEGS
from firmware_bridge.messages import ANGLES, IMU, RATES

BAD_FRAMES = 10  # in a row, that make a fault
SLACK = 0.05  # rad that an angle may change by in a frame, beyond what its rate explains
MAX_ACCELERATION = 5000.0  # rad/s², over a time in which no frame came
RATE_JUMP = 50.0  # rad/s in one frame: no landing does that
FROZEN_TIME = 0.05  # s for which a leg's six values repeat exactly,
FROZEN_TRAVEL = 0.15  # rad: while a joint's target moves this far


class EncoderCheck:
    """The stock software passes on a frame whose checksum is wrong, and turns a failed transfer into zeros."""

    def __init__(self) -> None:
        self.fault: str | None = None  # as of the last frame
        self._good: Sequence[float] = ()
        self._confirmed = False  # by the frame before it: the very first may be a bad one
        self._elapsed, self._bad_frames = 0.0, 0
        self._held: list[tuple[Sequence[float], Sequence[float]]] = [((), ())] * 4  # a leg's values and first targets
        self._since_review = 0.0

    def mend(self, values: tuple[float, ...], dt: float) -> tuple[float, ...]:
        """`values`, laid out as `Sensors.values`. If its joints cannot be right, they go on from the last good ones."""
        good, self.fault = self._good, None
        self._elapsed += dt
        j = self._jumped(values, good, dt) if good else None
        if j is not None and self._confirmed and self._bad_frames < BAD_FRAMES:
            self._bad_frames += 1
            if self._bad_frames == BAD_FRAMES:
                self.fault = (
                    f"the encoder of {JOINTS[j]} jumped from {good[j]:.2f} to {values[j]:.2f} rad and stayed wrong; "
                    "check that leg's board and its cable"
                )
            angles = (angle + self._elapsed * rate for angle, rate in zip(good[ANGLES], good[RATES], strict=True))
            return (*angles, *good[RATES], *values[IMU])
        self._confirmed = bool(good) and j is None
        self._good, self._elapsed, self._bad_frames = values, 0.0, 0
        return values

    def _jumped(self, new: Sequence[float], old: Sequence[float], dt: float) -> int | None:
        if math.dist(new[ANGLES], old[ANGLES]) < SLACK and math.dist(new[RATES], old[RATES]) < RATE_JUMP:
            return None
        slack, rate_jump = SLACK + MAX_ACCELERATION * dt * dt / 2, RATE_JUMP + MAX_ACCELERATION * dt
        for j in range(12):
            before, after = old[RATES][j], new[RATES][j]
            excess = abs(new[j] - old[j]) - slack
            if excess > 0 and excess > 2 * max(abs(before), abs(after)) * self._elapsed:
                return j
            if abs(after - before) > rate_jump:
                return j
        return None

    def frozen(self, values: Sequence[float], targets: Sequence[float], dt: float) -> str | None:
        """Ask on each tick on which the legs are driven to these angles."""
        self._since_review += dt
        if self._since_review < FROZEN_TIME:
            return None
        self._since_review = 0.0
        for leg, (held, first) in enumerate(self._held):
            joints = slice(3 * leg, 3 * leg + 3)
            reading, target = (*values[ANGLES][joints], *values[RATES][joints]), tuple(targets[joints])
            if reading != held:
                self._held[leg] = reading, target
            elif math.dist(target, first) > FROZEN_TRAVEL:
                return f"the encoders of leg {LEGS[leg]} are frozen; check that leg's board and its cable"
        return None
