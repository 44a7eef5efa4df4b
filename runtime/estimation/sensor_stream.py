"""Which sensor messages to believe, and what they say about time."""

from collections.abc import Callable
from dataclasses import dataclass

from firmware_bridge.messages import TICK_US, Sensors, sensors_head

LONGEST_GAP_US = 250_000
LONGEST_DELAY = 0.02  # s: the guard refuses anything older
NEW_STREAM = 25  # messages in a row that follow each other, and not the last one accepted
UNREADABLE = 10  # messages in a row with impossible values, that make a fault
_DELAY_SMOOTHING = 0.05


@dataclass(slots=True)
class Reading:
    """The head of `Sensors`. Its values go straight to the C: after a sleep, decoding them would cost a tick dearly."""

    time_us: int
    sequence: int
    session: int
    run: int
    command_sequence: int
    delay_us: int
    rejected: int
    faults: int
    state: int
    data: bytes


class SensorStream:
    def __init__(self, read: Callable[[bytes], str | None]) -> None:
        """`read` is given each well-formed message, and says why its values are impossible, if they are."""
        self._read = read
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
        head, old = sensors_head(data), self.reading
        new = None if head is None else Reading(*head, data)
        if new is not None and (problem := self._read(data)):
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


def _follows(new: Reading, old: Reading) -> bool:
    return new.session == old.session and new.sequence > old.sequence and 0 < new.time_us - old.time_us < LONGEST_GAP_US
