"""Feed a log's inputs to a fresh runtime, and compare its commands with the logged ones."""

import time
import traceback
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from capriole_common.conventions import JOINTS
from capriole_common.errors import InputError, ResultError
from firmware_bridge.messages import COMMAND_CHANNEL, JOINT_FIELDS, SENSORS_CHANNEL, Command, MessageError
from runtime.interface import Plugins
from runtime.logs.format import (
    EVENT_CHANNEL,
    LOCATED,
    LOCATED_CHANNEL,
    STEERING_CHANNEL,
    RunLog,
    build_id,
    parse_note,
    parse_steering,
    processor,
)
from runtime.settings import Settings
from runtime.tick import Runtime

# Another compiler or processor rounds differently, and an iterative solver then stops at a slightly different point.
# By row of `Command.joints`, in its units. All are far below what the leg boards can resolve or a gain is changed by.
TOLERANCE = np.array([5e-3, 1e-4, 2e-3, 1e-3, 1e-4, 1e-4])[:, None]
_TIMED_TICKS = 30_000  # the last minute's


@dataclass(frozen=True)
class Difference:
    command: int  # counted from zero
    time: float  # s into the log
    field: str
    logged: Any
    replayed: Any

    def __str__(self) -> str:
        return (
            f"command {self.command}, at {self.time:.3f} s: {self.field} was {self.logged}, and is now {self.replayed}"
        )


@dataclass
class Comparison:
    same_build: bool  # and the same processor: then every bit must match
    cut: bool
    earlier_controller: bool = False
    damage: list[str] = field(default_factory=list)  # what is missing from the log, in words
    commands: int = 0
    identical: bool = True
    largest_torque_difference: float = 0.0  # N·m
    first_difference: Difference | None = None
    tick_seconds: deque[float] = field(default_factory=lambda: deque(maxlen=_TIMED_TICKS))  # of processor time
    timing: dict[str, float] = field(default_factory=dict)  # in a real-time replay

    @property
    def matches(self) -> bool:
        return self.first_difference is None

    def summary(self) -> dict[str, Any]:
        return {"match": self.matches} | {key: value for key, value in asdict(self).items() if key != "tick_seconds"}

    def describe(self) -> str:
        if self.first_difference:
            lines = [f"The replay differs first in {self.first_difference}"]
        elif self.identical:
            lines = [f"All {self.commands} commands match, bit for bit"]
        else:
            lines = [f"All {self.commands} commands match, the torques within {self.largest_torque_difference:.1g} N·m"]
        if self.earlier_controller and not self.matches:
            sound = "sound, but " * (not self.damage)
            lines.insert(0, f"The log is {sound}from an earlier controller, so today's commands are expected to differ")
        if not self.same_build and not self.identical and self.matches:
            lines.append("The log is from another build or processor, so rounding differences are allowed")
        if self.damage:
            lines.append(f"The log is damaged, and was replayed only up to there: {self.damage[0]}")
        elif self.cut:
            lines.append("The log is cut short, and was replayed up to the cut")
        if self.timing:
            lines.append(
                "Answers over UDP: median {median_us:.0f} µs, p99 {p99_us:.0f} µs, worst {worst_us:.0f} µs; "
                "{deadline_misses:.0f} deadlines missed".format(**self.timing)
            )
        return "\n".join(lines)


def replay(
    log: RunLog,
    folder: Path,
    settings: Settings | None = None,
    deliver: Callable[[bytes], bytes] = lambda sensors: sensors,
    answer: Callable[[bytes], None] = lambda command: None,
    plans: Mapping[str, Path] | None = None,
) -> Comparison:
    """`deliver` is given each logged sensor message and returns it when it is due; `answer` is given each command.

    `folder` is the controller of the log's first plan, and `plans` has one for each of its `plans_named`.
    """
    if not any(event.channel == COMMAND_CHANNEL for event in log.before_damage()):
        where = " before its damage; use another copy of it" if log.gaps else "; was the relay running?"
        raise InputError(f"{log.path}: it holds no command, so there is nothing to compare{where}")
    for stage in Plugins._fields:
        if log.notes(f"own {stage}"):
            raise InputError(f"{log.path}: your own {stage} flew it, so Capriole's runtime has nothing to reproduce")
    runtime = Runtime(folder, settings or log.settings, log.header["run"], plans)
    same_build = (log.header["build"], log.header.get("processor")) == (build_id(folder, runtime.settings), processor())
    result = Comparison(same_build, bool(log.unread or log.gaps), log.from_earlier_controller, [*map(str, log.gaps)])
    for seconds, logged, replayed in _pairs(log, runtime, deliver, answer, result.tick_seconds):
        if logged != replayed:
            result.identical = False
            difference, torque = _compare(logged, replayed, exact=same_build)
            result.largest_torque_difference = max(result.largest_torque_difference, torque)
            if difference and result.matches:
                result.first_difference = Difference(result.commands, seconds, *difference)
        result.commands += 1
    return result


def _pairs(
    log: RunLog,
    runtime: Runtime,
    deliver: Callable[[bytes], bytes],
    answer: Callable[[bytes], None],
    tick_seconds: deque[float],
) -> Iterator[tuple[float, bytes | None, bytes | None]]:
    """The seconds into the log, the logged command and the replayed one. None stands for no answer."""
    late, replayed, steering, start_us = False, None, None, next(log.before_damage()).time_us
    for time_us, channel, data in log.before_damage():
        seconds = 1e-6 * (time_us - start_us)
        if channel == COMMAND_CHANNEL:
            yield seconds, data, replayed
            replayed = None
        elif channel == SENSORS_CHANNEL:
            if replayed is not None:
                yield seconds, None, replayed
            sensors, start = deliver(data), time.thread_time()
            try:
                if steering:
                    runtime.steering.give(*steering)
                replayed, late = runtime.tick(sensors, late), False
            except Exception:
                place = f"{log.path}: {seconds:.3f} s in"
                raise ResultError(f"{place}, the runtime raised an exception:\n{traceback.format_exc()}") from None
            tick_seconds.append(time.thread_time() - start)
            if replayed is not None:
                answer(replayed)
        elif channel == STEERING_CHANNEL:
            steering = parse_steering(data)
        elif channel == LOCATED_CHANNEL and len(data) == LOCATED.size:
            runtime.locate(LOCATED.unpack(data))
        elif channel == EVENT_CHANNEL:
            match parse_note(data):
                case {"event": "late"}:
                    late = True
                case {"event": "request", "word": str(word)}:
                    runtime.request(word)
                case {"event": "damp"}:
                    replayed = runtime.damp_command()


def _compare(logged: bytes | None, replayed: bytes | None, exact: bool) -> tuple[tuple[str, Any, Any] | None, float]:
    """The first field that differs with its two values, and the greatest difference in feed-forward torque."""
    if logged is None or replayed is None:
        return ("the command", *("absent" if data is None else "sent" for data in (logged, replayed))), 0.0  # type: ignore[return-value]
    try:
        old, new = Command.decode(logged), Command.decode(replayed)
    except MessageError:
        return ("the command", "malformed", "sound"), 0.0
    gaps = np.nan_to_num(np.abs(old.joints - new.joints), nan=1e30, posinf=1e30)
    torque = float(gaps[0].max())
    for name, before, after in zip(Command._fields[:-1], old, new, strict=False):
        if before != after:
            return (name, before, after), torque
    for row, joint in np.argwhere(gaps > (0 if exact else TOLERANCE)):
        before, after = (str(np.float32(command.joints[row, joint])) for command in (old, new))
        return (f"{JOINT_FIELDS[row]} of {JOINTS[joint]}", before, after), torque
    return (("the encoding", logged.hex(), replayed.hex()) if exact else None), torque
