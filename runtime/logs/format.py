"""What a Capriole log holds beside the bus's messages, and how to read one. docs/logs.md has the format."""

import hashlib
import json
import re
import struct
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

import runtime
from capriole_common.errors import InputError, warn
from firmware_bridge.eventlog import Event
from firmware_bridge.messages import COMMAND_CHANNEL, SENSORS_CHANNEL
from runtime.library import library_files
from runtime.logs.events import Events, Gap
from runtime.settings import Settings

HEADER_CHANNEL = "CAPRIOLE_HEADER"
PLAN_CHANNEL = "CAPRIOLE_PLAN"
EVENT_CHANNEL = "CAPRIOLE_EVENT"
STEERING_CHANNEL = "CAPRIOLE_STEERING"  # what each tick from here on was steered with; empty if they were not
STEERING = struct.Struct(">3d")
LOCATED_CHANNEL = "CAPRIOLE_LOCATED"  # a pose from outside: its position, wxyz quaternion and age
LOCATED = struct.Struct(">8d")
PLAN_FILE = "trajectory.npz"  # in a controller's folder
_NAMED_GAPS = 5
LOG_VERSION = 1
CONTROLLER_VERSION = 6  # raise it when the same sensors are meant to give other commands; a log without it has 1


def plan_sha256(folder: Path) -> str:
    return hashlib.sha256((folder / PLAN_FILE).read_bytes()).hexdigest()


def header(folder: Path, settings: Settings, run_id: int, plans: Mapping[str, Path]) -> dict[str, Any]:
    return {
        "log_version": LOG_VERSION,
        "controller_version": CONTROLLER_VERSION,
        "run": run_id,
        "settings": json.loads(settings.to_json()),
        "plan_sha256": plan_sha256(folder),
        "plans": {name: plan_sha256(path) for name, path in plans.items()},
        "portable": bool(json.loads((folder / "controller.json").read_text()).get("portable")),
        "build": build_id(folder, settings),
        "processor": processor(),
    }


@dataclass(frozen=True)
class RunLog:
    path: Path
    header: dict[str, Any]
    plan: bytes  # the trajectory file
    events: list[Event]  # all that follow those two
    unread: int  # bytes after the place where the log is cut
    gaps: tuple[Gap, ...] = ()  # where it is damaged; each `index` counts the events that follow those two
    whole: bool = True  # if not, `events` has only the notes and the plans, and the rest are left in the file

    def before_damage(self) -> Iterator[Event]:
        """Every event, as far as the runtime's state can be known."""
        events = self.events if self.whole else islice(Events(self.path), 2, None)
        return islice(events, self.gaps[0].index if self.gaps else None)

    @property
    def settings(self) -> Settings:
        try:
            return Settings.from_json(json.dumps(self.header["settings"]))
        except InputError as error:
            raise InputError(f"{self.path}: its settings do not suit this version of Capriole: {error}") from None

    @property
    def from_earlier_controller(self) -> bool:
        version = self.header.get("controller_version", 1)
        return isinstance(version, int) and version < CONTROLLER_VERSION

    @property
    def plans_named(self) -> dict[str, bytes]:
        """The trajectory files that the operator changed to by name. The run began with `plan`."""
        files = {hashlib.sha256(data).hexdigest(): data for data in (self.plan, *self.messages(PLAN_CHANNEL))}
        names = {named_plan(note) for note in self.notes("request")}
        try:
            return {name: files[sha] for name, sha in self.header.get("plans", {}).items() if name in names}
        except (KeyError, TypeError, AttributeError):
            raise InputError(f"{self.path}: a plan in it is cut or damaged; use another copy of it") from None

    def messages(self, channel: str) -> list[bytes]:
        return [event.data for event in self.events if event.channel == channel]

    def notes(self, kind: str) -> list[dict[str, Any]]:
        """The events of one kind, such as "touchdown" or "mode"."""
        return [note for note in map(parse_note, self.messages(EVENT_CHANNEL)) if note.get("event") == kind]


def named_plan(request: dict[str, Any]) -> str:
    """The NAME in the note of a "stand NAME" or a "fly NAME"."""
    return str(request.get("word")).partition(" ")[2]


def parse_steering(data: bytes) -> tuple[float, ...] | None:
    """None if the ticks that follow were not steered, or it is damaged."""
    return STEERING.unpack(data) if len(data) == STEERING.size else None


def parse_note(data: bytes) -> dict[str, Any]:
    """Empty if it is damaged."""
    try:
        note = json.loads(data)
    except (ValueError, RecursionError):
        return {}
    return note if isinstance(note, dict) else {}


def is_run_log(path: Path) -> bool:
    """Whether the runtime wrote this LCM log."""
    return next(iter(Events(path)), Event(0, "", b"")).channel == HEADER_CHANNEL


def read_log(path: Path, whole: bool = True) -> RunLog:
    """An hour's log is 1.4 GB. One that is not read `whole` takes next to no memory, and can still be replayed."""
    source = Events(path)
    events = [e for n, e in enumerate(source) if whole or n < 2 or e.channel in (PLAN_CHANNEL, EVENT_CHANNEL)]
    channels = [event.channel for event in events[:2]]
    if channels[:1] != [HEADER_CHANNEL]:
        ours = any(event.channel in (SENSORS_CHANNEL, COMMAND_CHANNEL) for event in source)
        kind = "recorded from the bus, so it lacks the plan and the settings" if ours else "not a log of Capriole's"
        raise InputError(f"{path}: {kind}; use one that `run` or `capriole sim --log` wrote")
    head = parse_note(events[0].data)
    kinds = {"log_version": int, "run": int, "settings": dict, "plan_sha256": str, "portable": bool, "build": str}
    if isinstance(head.get("log_version"), int) and head["log_version"] > LOG_VERSION:
        raise InputError(f"{path}: log version {head['log_version']} is newer than {LOG_VERSION}; upgrade Capriole")
    if not all(isinstance(head.get(key), kind) for key, kind in kinds.items()):
        raise InputError(f"{path}: its header is damaged, so it cannot be replayed; use another copy of it")
    if channels[1:] != [PLAN_CHANNEL] or hashlib.sha256(events[1].data).hexdigest() != head["plan_sha256"]:
        raise InputError(f"{path}: the plan in it is cut or damaged, so it cannot be replayed; use another copy of it")
    warn_of_damage(source)
    gaps = tuple(replace(gap, index=max(gap.index - 2, 0)) for gap in source.gaps)
    return RunLog(path, head, events[1].data, events[2:], source.unread, gaps, whole)


def warn_of_damage(source: Events) -> None:
    if gaps := source.gaps:
        more = f"; and more in {len(gaps) - _NAMED_GAPS} other places" * (len(gaps) > _NAMED_GAPS)
        warn(f"{source.path} is damaged: {'; '.join(map(str, gaps[:_NAMED_GAPS]))}{more}")


def processor() -> str:
    """NumPy and the C library pick their routines by processor, so the last bits of a result depend on it."""
    try:
        found = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    except OSError:
        found = None
    features = sorted(name for name, present in np._core._multiarray_umath.__cpu_features__.items() if present)  # type: ignore[attr-defined]
    return f"{found[1] if found else 'unknown'} ({hashlib.sha256(' '.join(features).encode()).hexdigest()[:6]})"


def build_id(folder: Path, settings: Settings) -> str:
    """Names the controller's libraries, the runtime's source and NumPy's version."""
    state = hashlib.sha256(np.__version__.encode())
    for path in [*library_files(folder, settings.back_end), *sorted(Path(runtime.__file__).parent.rglob("*.py"))]:
        with path.open("rb") as stream:
            state.update(hashlib.file_digest(stream, "sha256").digest())
    return state.hexdigest()[:16]
