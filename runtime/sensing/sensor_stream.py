"""Which sensor messages to believe, and what they say about time."""

import math
from dataclasses import dataclass

from firmware_bridge.messages import ENCODERS, QUAT_WXYZ, TICK_US, MessageError, Sensors, unpack_sensors

LARGEST_READING = 2000.0  # of all 34 values as one vector: far beyond any robot, and NaN fails it too
LONGEST_GAP_US = 250_000
LONGEST_DELAY = 0.02  # s: the guard refuses anything older
NEW_STREAM = 25  # messages in a row that follow each other, and not the last one accepted
UNREADABLE = 10  # messages in a row with impossible values, that make a fault
_DELAY_SMOOTHING = 0.05


@dataclass(slots=True)
class Reading:
    """What a tick needs of `Sensors`, as plain numbers: after a sleep, NumPy's first calls would cost a third of it."""

    time_us: int
    sequence: int
    session: int
    run: int
    delay_us: int
    faults: int
    state: int
    values: tuple[float, ...]
    data: bytes


class SensorStream:
    def __init__(self) -> None:
        self.reading: Reading | None = None  # the last one accepted
        self.dt = 1e-6 * TICK_US  # s since the one before
        self.delay = 0.0  # s from a measurement until the guard takes up its answer
        self.restarted = False  # it began a new stream: the robot's program, or its clock, jumped
        self.ignored = 0
        self.fault: str | None = None  # which sensor is at fault, while no message can be believed
        self._unreadable = 0
        self._stranger: Reading | None = None
        self._strangers = 0

    @property
    def last(self) -> Sensors | None:
        """The whole of the last message accepted."""
        return Sensors.decode(self.reading.data) if self.reading else None

    def accept(self, data: bytes) -> Reading | None:
        """None for a message that is malformed, impossible, repeated, out of order or from another session."""
        new, old = _read(data), self.reading
        if new is not None and (problem := _impossible(new.values)):
            self._unreadable += 1
            self.fault, new = problem if self._unreadable >= UNREADABLE else None, None
        if new is None or not self._belongs(new):
            self.ignored += 1
            return None
        self.fault, self._unreadable = None, 0
        self.restarted, self._strangers = self._strangers >= NEW_STREAM, 0
        self.dt = 1e-6 * (TICK_US if old is None or self.restarted else new.time_us - old.time_us)
        self.delay += _DELAY_SMOOTHING * (min(max(1e-6 * new.delay_us, 0.0), LONGEST_DELAY) - self.delay)
        self.reading = new
        return new

    def _belongs(self, new: Reading) -> bool:
        if self.reading is None or _follows(new, self.reading):
            self._strangers = 0
            return True
        self._strangers = self._strangers + 1 if self._stranger and _follows(new, self._stranger) else 1
        self._stranger = new
        return self._strangers >= NEW_STREAM


def _read(data: bytes) -> Reading | None:
    try:
        fields = unpack_sensors(data)
    except MessageError:
        return None
    (time_us, sequence, session, run, _, delay_us, _, faults, state), values = fields[:9], fields[9:]
    return Reading(time_us, sequence, session, run, delay_us, faults, state, values, data)


def _impossible(values: tuple[float, ...]) -> str | None:
    if not 0.9 < math.hypot(*values[QUAT_WXYZ]) < 1.1:
        return "the IMU is absent: it gives no attitude; check its cable, and restart the relay"
    if math.hypot(*values) < LARGEST_READING:
        return None
    culprit = "the IMU gives" if math.hypot(*values[ENCODERS]) < LARGEST_READING / 2 else "the encoders give"
    return f"{culprit} impossible values; check the cables, and restart the relay"


def _follows(new: Reading, old: Reading) -> bool:
    return new.session == old.session and new.sequence > old.sequence and 0 < new.time_us - old.time_us < LONGEST_GAP_US
