"""A log as arrays, for analysis."""

from array import array
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from capriole.learning.findings import findings
from capriole.log_files.controllers import plan_of
from capriole_common.conventions import Array
from firmware_bridge import messages
from firmware_bridge.diagnostics import DIAGNOSTICS_CHANNEL, Diagnostics
from firmware_bridge.eventlog import HEAD, Event
from runtime.interface import Sensors
from runtime.logs import format as log_format
from runtime.logs.events import Events
from trajectories.trajectory import Trajectory

_TICK = 1e-6 * messages.TICK_US
_PROGRESS = 20_000  # events between two reports of it


class SensorArrays(NamedTuple):
    """One row for each message that reached the runtime. The other fields are those of `capriole.Sensors`."""

    t: Array
    q: Array
    qd: Array
    quat_wxyz: Array
    gyro: Array
    acc: Array


class CommandArrays(NamedTuple):
    """One row for each command, as it was before the guard. `t` is that of the sensors that it answers."""

    t: Array
    tau_ff: Array
    q_des: Array
    qd_des: Array
    kp: Array
    kd: Array
    accepted: Array  # when the guard took it, or NaN if no sensor message says that it did


class StatusArrays(NamedTuple):
    """What the runtime said of itself after each tick."""

    t: Array
    mode: Array
    plan_time: Array
    estimate: Array  # the trunk's position, xyzw quaternion and velocity, in the plan's frame
    solve_us: Array  # 0 in a tick with no solve


class SteeringArrays(NamedTuple):
    """One row for each tick that was steered: m/s and rad/s as they were asked for, before the runtime bounded them."""

    t: Array
    forward: Array
    left: Array
    turn: Array


class DiagnosticArrays(NamedTuple):
    """What a robot that reports on itself has said. The fields are those of `diagnostics_t`, in capriole.lcm."""

    t: Array
    alarms: Array
    motor_errors: Array
    battery_percent: Array
    battery_v: Array
    battery_a: Array
    tau: Array


@dataclass(frozen=True, eq=False)
class Flight:
    """From one start of a motion to the next, or to the log's end. Row i of every array is of the same tick."""

    trajectory: Trajectory
    sensors: SensorArrays
    commands: CommandArrays
    status: StatusArrays
    events: list[dict[str, Any]]
    missing: list[tuple[float, float]]

    def __repr__(self) -> str:
        return f"<Flight of {self.trajectory.name!r}: {self.status.t[0]:.2f} to {self.status.t[-1]:.2f} s>"


@dataclass(frozen=True, eq=False)
class Log:
    """Every `t` is in seconds on the robot's clock, from the first sensor message."""

    header: dict[str, Any]
    trajectory: Trajectory  # the one that the run began with
    sensors: SensorArrays
    commands: CommandArrays
    status: StatusArrays
    events: list[dict[str, Any]]  # each has `event`, which is its kind, and `t`
    cut: bool  # the file ends in the middle of a message
    named: dict[str, Trajectory]  # those that the operator changed to
    missing: list[tuple[float, float]]  # the times between which the file is damaged
    steering: SteeringArrays
    diagnostics: DiagnosticArrays
    _stored: log_format.RunLog

    def __repr__(self) -> str:
        return f"<Log: {len(self.sensors.t)} ticks, {len(self.events)} events>"

    @property
    def path(self) -> Path:
        return self._stored.path

    def messages(self, channel: str) -> list[bytes]:
        """As they were sent."""
        return self._stored.messages(channel)

    def notes(self, kind: str) -> list[dict[str, Any]]:
        """The `events` of one kind, such as "touchdown" or "mode"."""
        return [event for event in self.events if event.get("event") == kind]

    @property
    def findings(self) -> list[str]:
        """Sentences that say what its flights did otherwise than planned."""
        return findings(self.flights())

    def flights(self, after: float = np.inf) -> list[Flight]:
        """One for each time that a motion was started. Its arrays end `after` seconds past the plan's end, at most."""
        return list(self.each_flight(after))

    def each_flight(self, after: float) -> Iterator[Flight]:
        """The same, one at a time, so that a long log's flights need not all be in memory."""
        status = self.status
        t = np.intersect1d(np.intersect1d(self.sensors.t, self.commands.t), status.t)
        rows = [np.intersect1d(part.t, t, return_indices=True)[1] for part in (self.sensors, self.commands, status)]
        flying = status.mode[rows[2]] == "EXECUTE"
        starts = np.flatnonzero(flying & np.diff(flying, prepend=False))
        for start, stop in pairwise([*starts, len(t)]):
            plan = self._trajectory_at(t[start])
            end = min(stop, t.searchsorted(t[start] + plan.duration + after, "right"))
            sensors, commands, statuses = (
                type(part)(*(_widened(values[chosen[start:end]]) for values in part))
                for part, chosen in zip((self.sensors, self.commands, status), rows, strict=True)
            )
            events = [event for event in self.events if t[start] <= event["t"] <= t[stop - 1]]
            missing = [
                (first, last) for first, last in self.missing if last >= t[start] and first <= t[stop - 1] + _TICK
            ]
            yield Flight(plan, sensors, commands, statuses, events, missing)  # type: ignore[arg-type]

    def _trajectory_at(self, time: float) -> Trajectory:
        granted = (e for e in self.events if e.get("event") == "request" and e["t"] <= time and not e.get("refusal"))
        names = [name for event in granted if (name := log_format.named_plan(event)) in self.named]
        return self.named[names[-1]] if names else self.trajectory


def _widened(values: Array) -> Array:
    return values.astype(float, copy=False) if values.dtype.kind == "f" else values


def read_log(path: str | Path) -> Log:
    log = log_format.read_log(Path(path))
    return _decoded(log, log.events, "d", lambda share: None)


def skim_log(path: Path, status: Callable[[str, float], None]) -> Log:
    """In a fifth of the memory: its arrays are float32, as on the wire, and `messages` has only notes and plans."""
    status(f"checking {path.name}", 0)
    log = log_format.read_log(path, whole=False)
    return _decoded(log, islice(Events(path), 2, None), "f", lambda share: status(f"reading {path.name}", share))


class _Rows:
    """A table that grows, with a few whole numbers and then some real ones in each row."""

    def __init__(self, wholes: int, reals: int, typecode: str) -> None:
        self._widths, self._wholes, self._reals = (wholes, reals), array("q"), array(typecode)

    def add(self, wholes: Iterable[int], reals: Iterable[Any]) -> None:
        self._wholes.extend(wholes)
        self._reals.extend(reals)

    def arrays(self) -> tuple[Array, Array]:
        """The whole numbers column by column, and the real ones row by row."""
        return np.asarray(self._wholes).reshape(-1, self._widths[0]).T, np.asarray(self._reals).reshape(
            -1, self._widths[1]
        )


def _decoded(log: log_format.RunLog, events: Iterable[Event], real: str, progress: Callable[[float], None]) -> Log:
    """In one pass. `real` is the type code of its real numbers."""
    sensors, commands, statuses = _Rows(4, 34, real), _Rows(3, 60, real), _Rows(2, 12, real)
    steered, reports, notes, steering = _Rows(1, 3, "d"), list[Diagnostics](), [], None
    gaps, missing, start_us, now_us, done = {gap.index: gap for gap in log.gaps}, [], None, 0, 0
    for index, (_, channel, data) in enumerate(events):
        if gap := gaps.get(index):
            missing.append((1e-6 * now_us, 1e-6 * now_us + gap.end - gap.start))
        done += HEAD.size + len(channel) + len(data)
        if index % _PROGRESS == 0:
            progress(done / log.path.stat().st_size)
        with suppress(messages.MessageError):
            if channel == messages.SENSORS_CHANNEL:
                s = messages.Sensors.decode(data)
                start_us = s.time_us if start_us is None else start_us
                now_us = s.time_us - start_us
                sensors.add((s.time_us, s.run, s.command_sequence, s.command_delay_us), s.values.tolist())
                if steering:
                    steered.add((s.time_us,), steering)
            elif channel == messages.COMMAND_CHANNEL:
                c = messages.Command.decode(data)
                commands.add((c.sensor_time_us, c.run, c.sequence), c.joints[:5].ravel().tolist())
            elif channel == messages.STATUS_CHANNEL:
                said = messages.Status.decode(data)
                statuses.add(
                    (said.time_us, messages.MODES.index(said.mode)), (said.plan_time, said.solve_us, *said.estimate)
                )
            elif channel == DIAGNOSTICS_CHANNEL:
                reports.append(Diagnostics.decode(data))
            elif channel == log_format.STEERING_CHANNEL:
                steering = log_format.parse_steering(data)
            elif channel == log_format.EVENT_CHANNEL and (note := log_format.parse_note(data)):
                notes.append(note | {"t": 1e-6 * now_us})

    def seconds(times_us: Any) -> Array:
        return 1e-6 * (np.array(times_us, dtype=np.int64) - (start_us or 0))

    (sensed, values), (sent, joints), ((said_us, modes), state) = sensors.arrays(), commands.arrays(), statuses.arrays()
    (steered_us,), speeds = steered.arrays()
    accepted = seconds(sent[0]) + 1e-6 * _delays_us(sensed[1:], sent[1:])
    return Log(
        log.header,
        plan_of(log),
        SensorArrays(seconds(sensed[0]), *Sensors.unpack(values)),
        CommandArrays._make((seconds(sent[0]), *np.split(joints, 5, axis=1), accepted)),
        StatusArrays(seconds(said_us), np.array(messages.MODES)[modes], state[:, 0], state[:, 2:], state[:, 1]),
        notes,
        log.unread > 0,
        {name: plan_of(log, name) for name in log.plans_named},
        missing,
        SteeringArrays(seconds(steered_us), *speeds.T),
        DiagnosticArrays(
            seconds([report.time_us for report in reports]),
            *(np.array([getattr(report, name) for report in reports]) for name in DiagnosticArrays._fields[1:]),
        ),
        log,
    )


def _delays_us(acknowledged: Array, sent: Array) -> Array:
    """For each run and sequence number that was sent, the delay that the sensors last gave for it, or NaN."""
    keys, which = np.unique(np.hstack([acknowledged[:2], sent]), axis=1, return_inverse=True)
    delays, (heard, asked) = np.full(keys.shape[1], np.nan), np.split(which.ravel(), [acknowledged.shape[1]])
    delays[heard] = acknowledged[2]
    return np.asarray(delays[asked])
