"""The runtime with a log round it. Lockstep simulation and real time both fly through this."""

import json
import time
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from firmware_bridge.eventlog import encode_event
from firmware_bridge.messages import COMMAND_CHANNEL, JUMP_CHANNEL, SENSORS_CHANNEL, STATUS_CHANNEL, Status, sensor_time
from runtime.interface import Plugins
from runtime.logs.format import (
    EVENT_CHANNEL,
    HEADER_CHANNEL,
    LOCATED,
    LOCATED_CHANNEL,
    PLAN_CHANNEL,
    PLAN_FILE,
    STEERING,
    STEERING_CHANNEL,
    header,
)
from runtime.modes import Mode
from runtime.settings import Settings
from runtime.tick import Runtime

Sink = Callable[[bytes], object]


def wall_clock_us() -> int:
    return time.time_ns() // 1000


class LoggedRuntime:
    """Every input to the runtime passes through here and is logged in order, which is what makes replay exact.

    `send(channel, data)` puts a message on the bus, `sink` takes the log's bytes, and `clock` stamps its events.
    `plans` are the controllers' folders that the operator may change to, by name.
    """

    def __init__(
        self,
        folder: Path,
        settings: Settings,
        run_id: int,
        send: Callable[[str, bytes], None],
        sink: Sink | None = None,
        clock: Callable[[], int] = wall_clock_us,
        notes: dict[str, Any] | None = None,
        plans: Mapping[str, Path] | None = None,
        plugins: Plugins | None = None,
    ) -> None:
        self.runtime = Runtime(folder, settings, run_id, plans, plugins)
        state, numbers = self.runtime.signals.state, self.runtime.signals.numbers
        self._pose, self._velocity = numbers(state.q)[:7], numbers(state.velocity)
        self._send, self._sink, self._clock = send, sink, clock
        self._events = 0
        self._steering = self._logged_steering = b""  # for the next tick, and of the last
        self._reported: tuple[Any, ...] = (self.runtime.mode, None)
        self._touchdowns, self._noted_touchdowns, self._noted_notices = self.runtime.touchdowns, 0, 0
        if sink is not None:
            head = header(folder, settings, run_id, plans or {}) | (notes or {})
            self.record(HEADER_CHANNEL, json.dumps(head).encode())
            for path in dict.fromkeys([folder, *(plans or {}).values()]):
                self.record(PLAN_CHANNEL, (path / PLAN_FILE).read_bytes())
        for stage, own in (plugins or Plugins())._asdict().items():
            if own:
                self.note(f"own {stage}")

    def record(self, channel: str, data: bytes) -> None:
        if self._sink is not None:
            self._sink(encode_event(self._events, self._clock(), channel, data))
            self._events += 1

    def note(self, event: str, **details: Any) -> None:
        self.record(EVENT_CHANNEL, json.dumps({"event": event, **details}).encode())

    def request(self, word: str) -> str | None:
        """The reason, if the runtime refuses."""
        refusal = self.runtime.request(word)
        self.note("request", word=word, refusal=refusal)
        return refusal

    def steer(self, forward: float, left: float, turn: float) -> None:
        """It reaches the runtime with the next tick, and is logged only where that differs from the tick before."""
        self._steering = STEERING.pack(forward, left, turn)

    def locate(self, position: Iterable[float], quat_wxyz: Iterable[float], age: float) -> None:
        """`age` is in seconds before the last tick."""
        data = LOCATED.pack(*position, *quat_wxyz, age)
        self.record(LOCATED_CHANNEL, data)
        self.runtime.locate(LOCATED.unpack(data))

    def tick(self, sensors: bytes, late: bool = False) -> Status | None:
        """Answer one message, and say how things stand. None if the runtime ignored it."""
        seconds = self.answer(sensors, late)
        if seconds is None:
            return None
        runtime = self.runtime
        status = Status(
            sensor_time(sensors),
            runtime.mode.name,
            runtime.plan_time,
            1e6 * (runtime.solve_seconds or 0.0),
            1e6 * seconds,
            (*self._pose, *self._velocity),
        )
        if self._sink is not None:
            self.record(STATUS_CHANNEL, status.encode())
            self._note_changes()
        return status

    def answer(self, sensors: bytes, late: bool = False) -> float | None:
        """As `tick`, for a flight with no log. Returns the seconds that the answer took."""
        runtime, start = self.runtime, time.perf_counter()
        steering, self._steering = self._steering, b""
        try:
            if steering:
                runtime.steering.give(*STEERING.unpack(steering))
            command = runtime.tick(sensors, late)
            if command is not None:
                self._send(COMMAND_CHANNEL, command)
            seconds = time.perf_counter() - start
        finally:  # a message that raised an exception is the one most worth having
            if late:
                self.note("late")
            if steering != self._logged_steering:
                self._logged_steering = steering
                self.record(STEERING_CHANNEL, steering)
            self.record(SENSORS_CHANNEL, sensors)
        if command is None:
            self._note_changes()
            return None
        if jump := runtime.jump_message():  # not logged, since it follows from the plan and the clock
            self._send(JUMP_CHANNEL, jump)
        self.record(COMMAND_CHANNEL, command)
        return seconds

    def damp(self) -> None:
        """Give the legs up now, without waiting for a tick."""
        command = self.runtime.damp_command()
        self._send(COMMAND_CHANNEL, command)
        self.note("damp")
        self.record(COMMAND_CHANNEL, command)
        self._note_notices()

    def _note_notices(self) -> None:
        for text in self.runtime.notices[self._noted_notices :]:
            self.note("notice", text=text)
        self._noted_notices = len(self.runtime.notices)

    def _note_changes(self) -> None:
        runtime = self.runtime
        self._note_notices()
        if (runtime.mode, runtime.fault) != self._reported:
            self._reported = (runtime.mode, runtime.fault)
            self.note("mode", mode=runtime.mode.name, fault=runtime.fault)
            if runtime.mode is Mode.EXECUTE:
                self.note("latencies", lead=runtime.signals.phases.lead, age=runtime.signals.state.age)
        if runtime.touchdowns is not self._touchdowns:  # a new motion has begun
            self._touchdowns, self._noted_touchdowns = runtime.touchdowns, 0
        for touchdown in runtime.touchdowns[self._noted_touchdowns :]:
            self.note("touchdown", leg=touchdown.leg, planned=touchdown.planned, detected=touchdown.detected)
        self._noted_touchdowns = len(runtime.touchdowns)
