"""The real-time process: wait for the sensors, tick, send the command. However it ends, it asks for damping."""

import os
import secrets
import select
import signal
import socket
import time
import traceback
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from firmware_bridge.diagnostics import DIAGNOSTICS_CHANNEL, FLAGS, Diagnostics
from firmware_bridge.link import Link
from firmware_bridge.messages import (
    RELAY_CHANNEL,
    SENSORS_CHANNEL,
    STATUS_CHANNEL,
    TICK_US,
    VITALS_CHANNEL,
    GuardFault,
    GuardState,
    MessageError,
    Remote,
    Sensors,
    Vitals,
)
from firmware_bridge.pose import POSE_CHANNEL, Pose
from firmware_bridge.steering import STEER_CHANNEL, STICKS_CHANNEL, Sticks
from runtime.estimation.localiser import OLDEST
from runtime.logs.logged_runtime import LoggedRuntime, wall_clock_us
from runtime.logs.writer import LogPipe
from runtime.modes import FOLLOWING, Mode
from runtime.process.pilot import STICKS_LAST_US, Pilot
from runtime.process.readiness import OLD_RELAY, Readiness, lasting_faults, warm_motors, why_silent
from runtime.process.scheduling import freeze_memory, raise_priority
from runtime.reference.steering import STILL
from runtime.settings import Settings

ENDING_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT)
REQUESTS = ("stand", "walk", "fly", "stop", "clear")
_TICK = TICK_US * 1e-6
_FAR_BEHIND = 2  # newer messages waiting: the loop then catches up without solving, which one slow solve never needs
_WAIT = 0.01  # s between looks at the operator's words, when no sensors come
_SILENCE = 1.0  # s without sensors, after which the loop ends
_MOST_UNANSWERED = 250  # sensor messages, among which a relay of this release reports itself ten times
_HANDOVER = 0.1  # s for the guard to confirm that it has the legs
_CLEAR_TICKS = 60  # in which the runtime asks the guard to clear its faults, and hears the answer
_NO_STICKS = "no sticks are heard, so nothing steers; switch the remote on"


@dataclass(frozen=True)
class Job:
    folder: Path  # the controller's
    settings: Settings
    bus: str
    idle_seconds: float  # with no word from the operator, after which a standing robot lies down
    source: str  # labels the log
    plans: dict[str, Path] = field(default_factory=dict)  # the folders of those that the operator may name
    steered_by_lcm: bool = False  # a program of the user's may steer, as well as the sticks


class Loop:
    """`words` is a pipe of the operator's lines, `lock` hears `run stop`, and `log` is a pipe for the log."""

    def __init__(self, job: Job, words: int, lock: socket.socket, log: int) -> None:
        self._job, self._words, self._log_pipe = job, words, LogPipe(log)
        self._ending: str | None = None
        self._stopping = False
        self._misses = self._ticks = 0
        self._faults: int | None = None
        self._reported, self._unanswered = False, 0  # the relay has reported itself; its sensor messages before that
        self._readiness = Readiness()
        self._warm: str | None = None
        self._cleared_by: int | None = None  # the tick by which the operator's `clear` must have worked
        self._flags, self._alarms = b"", set[str]()  # of the last diagnostics: as bytes, and in words
        self._sensor_fault: str | None = None
        self._stale_pose = False  # the operator has been told of one
        self._operator = select.poll()
        for source in (words, lock):
            self._operator.register(source, select.POLLIN)
        for number in ENDING_SIGNALS:
            signal.signal(number, lambda number, frame: self._end(signal.Signals(number).name))
        signal.pthread_sigmask(signal.SIG_UNBLOCK, ENDING_SIGNALS)

        run_id = 1 + secrets.randbelow(2**63 - 1)
        notes = {"source": job.source}
        self._logged = LoggedRuntime(
            job.folder, job.settings, run_id, self._send, self._log_pipe.write, notes=notes, plans=job.plans
        )
        self._log_pipe.drain()
        warnings = raise_priority()
        self._pilot = Pilot(self._logged.runtime.steering.top_speeds, list(job.plans), self._tell)
        steering = [STICKS_CHANNEL, *[STEER_CHANNEL] * job.steered_by_lcm] if job.settings.walk else []
        self._link = Link(
            job.bus, [SENSORS_CHANNEL, RELAY_CHANNEL, VITALS_CHANNEL, DIAGNOSTICS_CHANNEL, POSE_CHANNEL, *steering]
        )
        self._logged.note("started", warnings=warnings + freeze_memory())

    def _send(self, channel: str, data: bytes) -> None:
        self._link.send(channel, data)

    def _tell(self, text: str) -> None:
        self._logged.note("notice", text=text)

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
            silent = self._ending == "silence"  # then the guard would take no command, and lands nothing
            state = self._hand_over() if self._ticks and not silent else None
            if silent:
                fault = OLD_RELAY if self._relay_is_old else why_silent(self._job.bus, self._readiness.vitals)
                self._logged.note("sensors", fault=fault)
            summary = {"ticks": self._ticks, "deadline_misses": self._misses, "guard": state, "error": error}
            self._logged.note("ended", reason=self._ending, **summary)
            self._log_pipe.drain()

    def _spin(self) -> None:
        self._link.receive()  # whatever came while memory was being locked is stale
        heard = self._attended = time.monotonic()
        while not self._is_over():
            messages = self._sensors(self._link.receive(_WAIT))
            woke = time.monotonic()
            heard = woke if messages else heard
            if not self._reported:
                self._unanswered += len(messages)
                messages = []
            for count, data in enumerate(messages, 1):
                newer = len(messages) - count
                self._tick(data, late=newer >= _FAR_BEHIND)
                self._misses += newer > 0 or time.monotonic() - woke > _TICK
            self._log_pipe.flush()
            self._attend(woke)
            if woke - heard > _SILENCE or self._relay_is_old:
                return self._end("silence")

    @property
    def _relay_is_old(self) -> bool:
        return self._unanswered > _MOST_UNANSWERED

    def _is_over(self) -> bool:
        """A motion ends as the operator's "stop" ends it: a committed jump is landed first, and a gait is braked."""
        runtime = self._logged.runtime
        if self._ending and runtime.mode in FOLLOWING:
            if not self._stopping and not runtime.is_stopping:
                self._logged.request("stop")
            self._stopping = True
            return False
        return self._ending is not None

    def _sensors(self, messages: list[tuple[str, bytes]]) -> list[bytes]:
        """The sensor messages among these. The relay's reports are logged, and what steers goes to the pilot."""
        for channel, data in messages:
            if channel == RELAY_CHANNEL:
                self._reported = True
                self._logged.record(channel, data)
            elif channel == VITALS_CHANNEL:
                self._logged.record(channel, data)
                with suppress(MessageError):
                    self._take_vitals(Vitals.decode(data))
            elif channel == DIAGNOSTICS_CHANNEL:
                self._logged.record(channel, data)
                with suppress(MessageError):
                    self._take_diagnostics(data)
            elif channel == POSE_CHANNEL:
                with suppress(MessageError):
                    self._take_pose(Pose.decode(data))
            elif channel in (STICKS_CHANNEL, STEER_CHANNEL):
                with suppress(MessageError):
                    self._take_steering(channel, data)
        return [data for channel, data in messages if channel == SENSORS_CHANNEL]

    def _take_steering(self, channel: str, data: bytes) -> None:
        runtime = self._logged.runtime
        if (last := runtime.stream.reading) is None or self._ending:
            return
        if channel == STEER_CHANNEL:
            return self._pilot.take_program(data, last.time_us, wall_clock_us())
        sticks = Sticks.decode(data)
        if sticks.session != last.session or abs(sticks.time_us - last.time_us) > STICKS_LAST_US:
            return  # such as a recording's
        if motion := self._pilot.take_sticks(sticks):
            self._attended = time.monotonic()
            self._request(f"fly {motion}") if runtime.mode is Mode.WALK else self._tell(
                "the buttons act only in a walk"
            )

    def _take_pose(self, pose: Pose) -> None:
        """One that is stale, such as a recording's, never reaches the runtime."""
        age = 1e-6 * (wall_clock_us() - pose.utime)
        if abs(age) <= OLDEST:
            self._logged.locate(pose.position, pose.quat_wxyz, age)
        elif not self._stale_pose:
            self._stale_pose = True
            self._tell(f"a pose is {age:.2f} s old, and is ignored; its time must be this computer's")

    def _steer(self) -> None:
        runtime = self._logged.runtime
        if last := runtime.stream.reading:
            steering = self._pilot.steering(
                last.time_us, runtime.mode in (Mode.WALK, Mode.EXECUTE) and not self._ending
            )
            self._logged.steer(*steering)
            if steering != STILL:
                self._attended = time.monotonic()

    def _take_vitals(self, vitals: Vitals) -> None:
        self._readiness.vitals, self._pilot.remote_is_lost = vitals, vitals.remote == Remote.SILENT
        if (warm := warm_motors(vitals)) != self._warm:
            self._warm = warm
            self._logged.note("motors", warm=warm)

    def _take_diagnostics(self, data: bytes) -> None:
        """Each alarm is said once, as it begins. The relay acts on them."""
        if data[FLAGS] != self._flags:
            self._flags, report = data[FLAGS], Diagnostics.decode(data)
            if (low := report.low_battery()) and "low battery" not in self._alarms:
                self._logged.note("warning", text=low)
            faults = report.faults()
            if new := [fault for fault in faults if fault not in self._alarms]:
                self._tell(f"the robot reports: {'; '.join(new)}")
            self._alarms = {*faults, *["low battery"] * bool(low)}

    def _tick(self, data: bytes, late: bool) -> None:
        if self._job.settings.walk:
            self._steer()
        status = self._logged.tick(data, late)
        if (fault := self._logged.runtime.stream.fault) and fault != self._sensor_fault:
            self._logged.note("sensors", fault=fault)
        self._sensor_fault = fault
        if status is None:
            return
        self._ticks += 1
        self._link.send(STATUS_CHANNEL, status.encode())
        sensors = Sensors.decode(data)
        self._readiness.count(sensors.sequence, sensors.time_us)
        self._watch_faults(sensors.faults)

    def _watch_faults(self, faults: int) -> None:
        if faults != self._faults:
            self._faults = faults
            self._logged.note("guard", faults=faults)
        if not faults:
            self._cleared_by = None
        elif self._ticks == self._cleared_by:
            self._logged.note(
                "refused", word="clear", reason=lasting_faults(GuardFault(faults), self._readiness.vitals)
            )

    def _request(self, words: str) -> None:
        if reason := self._readiness.refusal(words):
            self._logged.note("refused", word=words, reason=reason)  # not as a request, which a replay would make
        elif self._logged.request(words):
            return
        elif words == "clear":
            self._cleared_by = self._ticks + _CLEAR_TICKS
        elif words == "walk" and not self._job.steered_by_lcm and not self._hears_sticks():
            self._logged.note("warning", text=_NO_STICKS)

    def _hears_sticks(self) -> bool:
        last = self._logged.runtime.stream.reading
        return last is not None and self._pilot.hears_sticks(last.time_us)

    def _attend(self, now: float) -> None:
        for source, _ in self._operator.poll(0):
            self._attended = now
            if source != self._words:
                self._operator.unregister(source)
                self._end("run stop")
            elif lines := os.read(source, 4096):
                for words in filter(None, lines.decode().splitlines()):
                    self._request(words)
            else:
                self._operator.unregister(source)
                self._end("console closed")
        if self._logged.runtime.mode not in (Mode.READY, Mode.HOLD, Mode.WALK):
            self._attended = now
        elif now - self._attended > self._job.idle_seconds:
            self._end("idle")  # a pulled cable closes no connection, and would leave the robot standing for ever

    def _hand_over(self) -> str | None:
        """Ask for damping until the guard says that it has the legs. Returns its state, if it was heard."""
        state, deadline = None, time.monotonic() + _HANDOVER
        try:
            while state in (None, GuardState.ARMED) and time.monotonic() < deadline:
                self._logged.damp()
                for channel, data in self._link.receive(_WAIT):
                    state = GuardState(Sensors.decode(data).state) if channel == SENSORS_CHANNEL else state
        except (MessageError, ValueError, OSError):
            pass  # falling silent has the same effect, 20 ms later
        return None if state is None else state.name
