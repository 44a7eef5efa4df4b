"""A log as arrays, for analysis."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from capriole.learning.findings import findings
from capriole.log_files.controllers import plan_of
from capriole_common.conventions import Array
from firmware_bridge import messages
from firmware_bridge.diagnostics import DIAGNOSTICS_CHANNEL, Diagnostics
from runtime.interface import Sensors
from runtime.logs import format as log_format
from trajectories.trajectory import Trajectory

_TICK = 1e-6 * messages.TICK_US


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

    def flights(self) -> list[Flight]:
        """One for each time that a motion was started."""
        status = self.status
        t = np.intersect1d(np.intersect1d(self.sensors.t, self.commands.t), status.t)
        rows = [np.intersect1d(part.t, t, return_indices=True)[1] for part in (self.sensors, self.commands, status)]
        flying = status.mode[rows[2]] == "EXECUTE"
        starts = np.flatnonzero(flying & np.diff(flying, prepend=False))
        flights = []
        for start, stop in pairwise([*starts, len(t)]):
            sensors, commands, statuses = (
                type(part)(*(values[chosen[start:stop]] for values in part))
                for part, chosen in zip((self.sensors, self.commands, status), rows, strict=True)
            )
            events = [event for event in self.events if t[start] <= event["t"] <= t[stop - 1]]
            missing = [
                (first, last) for first, last in self.missing if last >= t[start] and first <= t[stop - 1] + _TICK
            ]
            flights.append(Flight(self._trajectory_at(t[start]), sensors, commands, statuses, events, missing))  # type: ignore[arg-type]
        return flights

    def _trajectory_at(self, time: float) -> Trajectory:
        granted = (e for e in self.events if e.get("event") == "request" and e["t"] <= time and not e.get("refusal"))
        names = [name for event in granted if (name := log_format.named_plan(event)) in self.named]
        return self.named[names[-1]] if names else self.trajectory


def read_log(path: str | Path) -> Log:
    log = log_format.read_log(Path(path))

    def decoded(channel: str, decode: Callable[[bytes], Any]) -> Iterator[Any]:
        for data in log.messages(channel):
            with suppress(messages.MessageError):
                yield decode(data)

    sensors = list(decoded(messages.SENSORS_CHANNEL, messages.Sensors.decode))
    commands = list(decoded(messages.COMMAND_CHANNEL, messages.Command.decode))
    statuses = list(decoded(messages.STATUS_CHANNEL, messages.Status.decode))
    reports = list(decoded(DIAGNOSTICS_CHANNEL, Diagnostics.decode))
    start_us = now_us = sensors[0].time_us if sensors else 0

    def seconds(times_us: list[int]) -> Array:
        return 1e-6 * (np.array(times_us, dtype=np.int64) - start_us)

    delays_us = {(s.run, s.command_sequence): s.command_delay_us for s in sensors}
    answered = seconds([c.sensor_time_us for c in commands])
    accepted = answered + 1e-6 * np.array([delays_us.get((c.run, c.sequence), np.nan) for c in commands])
    events, times, steered, steering = [], [], list[tuple[float, ...]](), None
    for _, channel, data in log.events:
        if channel == messages.SENSORS_CHANNEL and len(data) == messages.SENSORS_SIZE:
            now_us = messages.sensor_time(data)
            steered += [(1e-6 * (now_us - start_us), *steering)] if steering else []
        elif channel == log_format.STEERING_CHANNEL:
            steering = log_format.parse_steering(data)
        elif channel == log_format.EVENT_CHANNEL and (note := log_format.parse_note(data)):
            events.append(note | {"t": 1e-6 * (now_us - start_us)})
        times.append(1e-6 * (now_us - start_us))
    before = [times[gap.index - 1] if gap.index else 0.0 for gap in log.gaps]
    missing = [(start, start + gap.end - gap.start) for start, gap in zip(before, log.gaps, strict=True)]
    values, joints = (
        np.reshape([s.values for s in sensors], (-1, 34)),
        np.reshape([c.joints for c in commands], (-1, 6, 12)),
    )
    return Log(
        log.header,
        plan_of(log),
        SensorArrays(seconds([s.time_us for s in sensors]), *Sensors.unpack(values)),
        CommandArrays._make((answered, *joints.swapaxes(0, 1)[:5], accepted)),
        StatusArrays(
            seconds([s.time_us for s in statuses]),
            np.array([s.mode for s in statuses], dtype=str),
            np.array([s.plan_time for s in statuses]),
            np.reshape([s.estimate for s in statuses], (-1, 10)),
            np.array([s.solve_us for s in statuses]),
        ),
        events,
        log.unread > 0,
        {name: plan_of(log, name) for name in log.plans_named},
        missing,
        SteeringArrays(*np.reshape(steered, (-1, 4)).T),
        DiagnosticArrays(
            seconds([report.time_us for report in reports]),
            *(np.array([getattr(report, name) for report in reports]) for name in DiagnosticArrays._fields[1:]),
        ),
        log,
    )
