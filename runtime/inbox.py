"""Which sensor messages to believe, and what they say about time."""

import math

from firmware_bridge.messages import TICK_US, MessageError, Sensors

LARGEST_READING = 2000.0  # of all 34 values as one vector: far beyond any robot, and NaN fails it too
LONGEST_GAP_US = 250_000
LONGEST_DELAY = 0.02  # s: the guard refuses anything older
NEW_STREAM = 25  # messages in a row that follow each other, and not the last one accepted
_DELAY_SMOOTHING = 0.05


class Inbox:
    def __init__(self) -> None:
        self.last: Sensors | None = None
        self.dt = 1e-6 * TICK_US  # s since the message before
        self.delay = 0.0  # s from a measurement until the guard takes up its answer
        self.restarted = False  # the last message began a new stream: the robot's program, or its clock, jumped
        self.ignored = 0
        self._stranger: Sensors | None = None
        self._strangers = 0

    def accept(self, data: bytes) -> Sensors | None:
        """None for a message that is malformed, impossible, repeated, out of order or from another session."""
        sensors = _decode(data)
        if sensors is None or not self._belongs(sensors):
            self.ignored += 1
            return None
        self.restarted, self._strangers = self._strangers >= NEW_STREAM, 0
        self.dt = 1e-6 * (TICK_US if self.last is None or self.restarted else sensors.time_us - self.last.time_us)
        delay = min(max(1e-6 * sensors.command_delay_us, 0.0), LONGEST_DELAY)
        self.delay += _DELAY_SMOOTHING * (delay - self.delay)
        self.last = sensors
        return sensors

    def _belongs(self, sensors: Sensors) -> bool:
        if self.last is None or _follows(sensors, self.last):
            self._strangers = 0
            return True
        self._strangers = self._strangers + 1 if self._stranger and _follows(sensors, self._stranger) else 1
        self._stranger = sensors
        return self._strangers >= NEW_STREAM


def _decode(data: bytes) -> Sensors | None:
    try:
        sensors = Sensors.decode(data)
    except MessageError:
        return None
    values = sensors.values.tolist()
    return sensors if math.hypot(*values) < LARGEST_READING and 0.9 < math.hypot(*values[24:28]) < 1.1 else None


def _follows(new: Sensors, old: Sensors) -> bool:
    return new.session == old.session and new.sequence > old.sequence and 0 < new.time_us - old.time_us < LONGEST_GAP_US
