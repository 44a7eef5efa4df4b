"""Read what a report shows: a trajectory or a log, then any simulated runs and logs of the same plan."""

import json
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

import capriole
from capriole.logs import plan_of
from capriole.report.recording import Recording, thinned
from capriole_common import rotations
from capriole_common.errors import InputError
from firmware_bridge.messages import (
    COMMAND_CHANNEL,
    KD,
    KP,
    Q_DES,
    QD_DES,
    SENSORS_CHANNEL,
    STATUS_CHANNEL,
    TAU_FF,
    Command,
    MessageError,
    Sensors,
    Status,
)
from runtime.logs.format import EVENT_CHANNEL, RunLog, parse_note, read_log
from trajectories.trajectory import Trajectory

_AFTER = 1.5  # s of a log that are shown past the motion's end
_OTHER_START = 0.5  # rad in any joint: a run that starts this far from the plan's pose is of another plan


def read_sources(first: Path, runs: Sequence[Path]) -> tuple[Trajectory, list[Recording]]:
    if _is_log(first):
        plan, runs = plan_of(read_log(first)), [first, *runs]
    else:
        plan = capriole.load(first)
    return plan, [
        take for path in runs for take in (_logged(path, plan) if _is_log(path) else [_simulated(path, plan)])
    ]


def _is_log(path: Path) -> bool:
    """By the sync word that opens every LCM event."""
    try:
        with path.open("rb") as stream:
            return stream.read(4) == bytes.fromhex("eda1da01")
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror}); check the path") from None


def _simulated(path: Path, plan: Trajectory) -> Recording:
    try:
        with path.open("rb") as stream, np.load(stream, allow_pickle=False) as run:
            meta, rows = json.loads(str(run["meta"])), thinned(run["t"])
            t, q, v, tau, force = (
                run[name].take(rows, axis=0, mode="clip") for name in ("t", "q", "v", "tau", "force")
            )
            solves = np.column_stack([run["tick_t"], run["solve_us"]])
        x, y, yaw = meta["anchor"]
        verdict = (
            "; ".join(meta["failures"])
            or f"yaw {meta['yaw_error_deg']:.1f}° and {100 * meta['position_error_m']:.1f} cm from the goal"
        )
    except (ValueError, KeyError, TypeError, IndexError, EOFError, zipfile.BadZipFile, zlib.error):
        raise InputError(f"{path}: neither a whole log nor a run; `capriole sim --out FILE` writes one") from None
    if np.abs(q[0, 7:] - plan.q[0, 7:]).max() > _OTHER_START:
        raise InputError(f"{path}: this run does not start as the plan does; give runs of the same trajectory")
    back = rotations.from_rpy([0, 0, -yaw])
    q[:, :3], q[:, 3:7] = (q[:, :3] - [x, y, 0]) @ rotations.matrix(back).T, rotations.multiply(back, q[:, 3:7])
    outcome = f"{'succeeded' if meta['success'] else 'failed'} in simulation: {verdict}"
    force = force @ rotations.matrix(back).T
    return Recording(
        path.name, t, q, v, tau, force, outcome, meta["success"], meta["touchdowns"], solves[solves[:, 1] > 0]
    )


def _logged(path: Path, plan: Trajectory) -> Iterator[Recording]:
    """One take for each flight. The trunk is the runtime's estimate, and the torque is the commanded one."""
    log = read_log(path)
    if not np.array_equal(plan_of(log).q, plan.q):
        raise InputError(f"{path}: this log flew another plan; give the log alone, since it holds its own")
    sensors = {message.time_us: message for message in _decoded(log, SENSORS_CHANNEL, Sensors.decode)}
    commands = {message.sensor_time_us: message for message in _decoded(log, COMMAND_CHANNEL, Command.decode)}
    ticks = [
        status
        for status in _decoded(log, STATUS_CHANNEL, Status.decode)
        if status.time_us in sensors and status.time_us in commands and np.isfinite(status.estimate).all()
    ]
    flying = np.array([False, *(status.mode == "EXECUTE" for status in ticks)])
    starts = np.flatnonzero(flying[1:] & ~flying[:-1]).tolist()
    if not starts:
        raise InputError(f"{path}: the motion was never started in this log; give a log of a flight")
    notes = _notes_by_flight(log)
    for number, (start, stop) in enumerate(zip(starts, [*starts[1:], len(ticks)], strict=True)):
        shown = [
            status
            for status in ticks[start:stop]
            if 1e-6 * (status.time_us - ticks[start].time_us) <= plan.duration + _AFTER
        ]
        label = path.name + (f", flight {number + 1}" if len(starts) > 1 else "")
        yield _take_of_ticks(label, shown, sensors, commands, notes[number] if number < len(notes) else [])


def _decoded(log: RunLog, channel: str, decode: Callable[[bytes], Any]) -> Iterator[Any]:
    for data in log.messages(channel):
        with suppress(MessageError):
            yield decode(data)


def _notes_by_flight(log: RunLog) -> list[list[dict[str, Any]]]:
    flights: list[list[dict[str, Any]]] = []
    for note in map(parse_note, log.messages(EVENT_CHANNEL)):
        if note.get("mode") == "EXECUTE":
            flights.append([])
        if flights:
            flights[-1].append(note)
    return flights


def _take_of_ticks(
    label: str,
    ticks: list[Status],
    sensors: dict[int, Sensors],
    commands: dict[int, Command],
    notes: list[dict[str, Any]],
) -> Recording:
    t = 1e-6 * (np.array([status.time_us for status in ticks]) - ticks[0].time_us)
    solves = np.column_stack([t, [status.solve_us for status in ticks]])
    rows = thinned(t)
    kept = [ticks[row] for row in rows]
    estimate = np.array([status.estimate for status in kept])
    angles, rates, omega = (
        np.nan_to_num([getattr(sensors[status.time_us], name) for status in kept]) for name in ("q", "qd", "omega_body")
    )
    law = np.array([commands[status.time_us].joints for status in kept]).transpose(1, 0, 2)
    tau = law[TAU_FF] + law[KP] * (law[Q_DES] - angles) + law[KD] * (law[QD_DES] - rates)
    v = np.hstack([rotations.to_body(estimate[:, 3:7], estimate[:, 7:]), omega, rates])
    fault = next((note["fault"] for note in notes if note.get("fault")), None)
    verdict = f"fault: {fault}" if fault else "no fault; shown from the runtime's estimate and commanded torques"
    touchdowns = [note for note in notes if note.get("event") == "touchdown"]
    q = np.hstack([estimate[:, :7], angles])
    return Recording(
        label, t[rows], q, v, tau, None, verdict, False if fault else None, touchdowns, solves[solves[:, 1] > 0]
    )
