"""The runtime's side of its exchange with the guard: arming it, hearing that it has taken over, and each message."""

from firmware_bridge.messages import GuardFault, GuardState, Request, pack_command
from runtime.estimation.sensor_stream import SensorStream
from runtime.modes import DAMP, PASSIVE, Mode
from runtime.signals import Signals

HANDSHAKE_TICKS = 50  # for the guard to arm, or to clear its faults


class GuardLink:
    def __init__(self, stream: SensorStream, signals: Signals, run_id: int) -> None:
        self._stream, self._signals, self._run_id, self._sequence = stream, signals, run_id, 0
        self._handshake = 0  # ticks left in which to arm or to clear
        self._words = signals.ffi.new("unsigned[]", signals.joints.size)
        self._packed = signals.ffi.buffer(self._words)

    def begin_handshake(self) -> None:
        """Ask the guard to arm, or in PASSIVE to clear its faults."""
        self._handshake = HANDSHAKE_TICKS

    def lost(self) -> str | None:
        """Why the guard no longer takes our commands. Ask on each tick on which the legs are driven."""
        reading = self._stream.reading
        assert reading
        if self._stream.restarted:
            return "the robot's messages broke off, or its program restarted"
        if reading.state == GuardState.ARMED and reading.run == self._run_id:
            self._handshake = 0
        elif reading.faults:
            return f"the guard took over: {self.faults}"
        elif not self._handshake:
            return "the guard is no longer armed for this run"
        return None

    @property
    def faults(self) -> str | None:
        """In words. If the guard is still armed, it leaves the runtime some seconds to halt the robot."""
        bits = self._stream.reading.faults if self._stream.reading else 0
        return (GuardFault(bits & 0x7FFF).describe() or "unknown fault") if bits else None

    @property
    def can_land(self) -> bool:
        """Whether the guard would still finish a committed jump."""
        reading = self._stream.reading
        return reading is None or reading.state in (GuardState.ARMED, GuardState.LANDING)

    def stamp(self) -> tuple[int, int, int, int]:
        """The first four fields of a message that answers the last sensors."""
        last = self._stream.reading
        return last.session if last else 0, self._run_id, self._sequence, last.time_us if last else 0

    def pack(self) -> float:
        """Take the command's rows for the next `encode`. Returns their length as one vector."""
        return self._signals.c.capriole_pack(self._signals.command, self._words)  # type: ignore[no-any-return]

    def encode(self, mode: Mode, mid_jump: bool) -> bytes:
        self._sequence += 1
        return pack_command(*self.stamp(), self._request(mode), mid_jump, joints=self._packed[:])

    def _request(self, mode: Mode) -> Request:
        if mode is DAMP:
            self._handshake = 0
            return Request.DAMP
        if not self._handshake:
            return Request.IDLE if mode is PASSIVE else Request.DRIVE
        self._handshake -= 1
        if mode is not PASSIVE:
            return Request.ARM
        if self._stream.reading and self._stream.reading.faults:
            return Request.CLEAR
        self._handshake = 0  # a fault that comes after this one needs a "clear" of its own
        return Request.IDLE
