"""The real-time process: wait for the sensors, tick, send the command. However it ends, it asks for damping."""

import os
import secrets
import select
import signal
import socket
import time
import traceback
from dataclasses import dataclass
from pathlib import Path

from firmware_bridge.link import Link
from firmware_bridge.messages import SENSORS_CHANNEL, STATUS_CHANNEL, TICK_US, GuardState, MessageError, Sensors
from runtime.logs.logged_runtime import LoggedRuntime
from runtime.logs.writer import LogPipe
from runtime.modes import Mode
from runtime.process.scheduling import freeze_memory, raise_priority
from runtime.settings import Settings

ENDING_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT)
REQUESTS = ("stand", "fly", "stop", "clear")
_TICK = TICK_US * 1e-6
_FAR_BEHIND = 2  # newer messages waiting: the loop then catches up without solving, which one slow solve never needs
_WAIT = 0.01  # s between looks at the operator's words, when no sensors come
_SILENCE = 1.0  # s without sensors, after which the loop ends
_HANDOVER = 0.1  # s for the guard to confirm that it has the legs


@dataclass(frozen=True)
class Job:
    folder: Path  # the controller's
    settings: Settings
    bus: str
    idle_seconds: float  # with no word from the operator, after which a standing robot lies down
    source: str  # labels the log


class Loop:
    """`words` is a pipe of the operator's lines, `lock` hears `run stop`, and `log` is a pipe for the log."""

    def __init__(self, job: Job, words: int, lock: socket.socket, log: int) -> None:
        self._job, self._words, self._log_pipe = job, words, LogPipe(log)
        self._ending: str | None = None
        self._misses = self._ticks = 0
        self._faults: int | None = None
        self._operator = select.poll()
        for source in (words, lock):
            self._operator.register(source, select.POLLIN)
        for number in ENDING_SIGNALS:
            signal.signal(number, lambda number, frame: self._end(signal.Signals(number).name))
        signal.pthread_sigmask(signal.SIG_UNBLOCK, ENDING_SIGNALS)

        run_id = 1 + secrets.randbelow(2**63 - 1)
        notes = {"source": job.source}
        self._logged = LoggedRuntime(job.folder, job.settings, run_id, self._send, self._log_pipe.write, notes=notes)
        self._log_pipe.drain()
        warnings = raise_priority()
        self._link = Link(job.bus, [SENSORS_CHANNEL])
        self._logged.note("started", warnings=warnings + freeze_memory())

    def _send(self, channel: str, data: bytes) -> None:
        self._link.send(channel, data)

    def _end(self, reason: str) -> None:
        self._ending = self._ending or reason

    def run(self) -> None:
        error = None
        try:
            self._spin()
        except Exception:
            error = traceback.format_exc()
            self._end("exception")
        finally:
            state = self._hand_over() if self._ticks else None
            summary = {"ticks": self._ticks, "deadline_misses": self._misses, "guard": state, "error": error}
            self._logged.note("ended", reason=self._ending, **summary)
            self._log_pipe.drain()

    def _spin(self) -> None:
        self._link.receive()  # whatever came while memory was being locked is stale
        heard = self._attended = time.monotonic()
        while not self._ending:
            messages = self._link.receive(_WAIT)
            woke = time.monotonic()
            for count, (_, data) in enumerate(messages, 1):
                newer = len(messages) - count
                self._tick(data, late=newer >= _FAR_BEHIND)
                self._misses += newer > 0 or time.monotonic() - woke > _TICK
                heard = woke
            self._log_pipe.flush()
            self._attend(woke)
            if woke - heard > _SILENCE:
                self._end("silence")

    def _tick(self, data: bytes, late: bool) -> None:
        status = self._logged.tick(data, late)
        if status is None:
            return
        self._ticks += 1
        self._link.send(STATUS_CHANNEL, status.encode())
        if (faults := Sensors.decode(data).faults) != self._faults:
            self._faults = faults
            self._logged.note("guard", faults=faults)

    def _attend(self, now: float) -> None:
        for source, _ in self._operator.poll(0):
            self._attended = now
            if source != self._words:
                self._end("run stop")
            elif lines := os.read(source, 4096):
                for word in lines.decode().split():
                    self._logged.request(word)
            else:
                self._end("console closed")
        if self._logged.runtime.mode not in (Mode.READY, Mode.HOLD):
            self._attended = now
        elif now - self._attended > self._job.idle_seconds:
            self._end("idle")  # a pulled cable closes no connection, and would leave the robot standing for ever

    def _hand_over(self) -> str | None:
        """Ask for damping until the guard says that it has the legs. Returns its state, if it was heard."""
        state, deadline = None, time.monotonic() + _HANDOVER
        try:
            while state in (None, GuardState.ARMED) and time.monotonic() < deadline:
                self._logged.damp()
                for _, data in self._link.receive(_WAIT):
                    state = GuardState(Sensors.decode(data).state)
        except (MessageError, ValueError, OSError):
            pass  # falling silent has the same effect, 20 ms later
        return None if state is None else state.name
