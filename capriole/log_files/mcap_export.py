"""A trajectory or a log as MCAP, with JSON messages, which Foxglove and PlotJuggler read with no plug-in."""

import json
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from mcap.writer import Writer

from capriole.log_files.arrays import Log
from capriole_common.atomic import atomic_write
from capriole_common.conventions import JOINTS, LEGS, Array
from trajectories.trajectory import Trajectory

Message = dict[str, Any]
Topic = tuple[Array, Callable[[Array], list[Message]]]  # the times in seconds, and what gives the messages of some rows

_BATCH = 5000  # messages that are built at once
_TRANSFORM = "foxglove.FrameTransform"  # the schema that Foxglove draws in three dimensions


def write_trajectory(plan: Trajectory, path: Path) -> int:
    """Returns the number of messages on each topic. The last repeats the last interval's values."""
    knots = np.arange(len(plan.t))
    tau, force, contact = (rows.take(knots, axis=0, mode="clip") for rows in (plan.tau, plan.force, plan.contact))
    fields = {
        "position": _named(plan.q[:, :3], "xyz"),
        "orientation": _named(plan.q[:, 3:7], "xyzw"),
        "velocity_body": _named(plan.v[:, :3], "xyz"),
        "omega_body": _named(plan.v[:, 3:6], "xyz"),
        "q": _named(plan.q[:, 7:], JOINTS),
        "qd": _named(plan.v[:, 6:], JOINTS),
        "tau": _named(tau, JOINTS),
        "contact": _named(contact.astype(float), LEGS),
        "force": _rows({leg: _named(force[:, index], "xyz") for index, leg in enumerate(LEGS)}),
        "foot": _rows({leg: _named(plan.foot[:, index], "xyz") for index, leg in enumerate(LEGS)}),
        "com": _named(plan.com, "xyz"),
        "momentum": _named(plan.momentum, ("kx", "ky", "kz", "lx", "ly", "lz")),
    }
    t = plan.t - plan.t[0]
    topics = {"/plan": (t, partial(_picked, _rows(fields))), "/tf": (t, partial(_transforms, t, plan.q))}
    _write(topics, path, lambda share: None)
    return len(t)


def write_log(log: Log, path: Path, progress: Callable[[float], None]) -> int:
    """Returns the number of sensor messages."""
    sensors, commands, status, steering = log.sensors, log.commands, log.status, log.steering
    axes = {"q": JOINTS, "qd": JOINTS, "quat_wxyz": "wxyz", "gyro": "xyz", "acc": "xyz"}

    def sensed(rows: Array) -> list[Message]:
        return _rows({key: _named(getattr(sensors, key)[rows], names) for key, names in axes.items()})

    def commanded(rows: Array) -> list[Message]:
        return _rows({key: _named(getattr(commands, key)[rows], JOINTS) for key in commands._fields[1:-1]})

    def steered(rows: Array) -> list[Message]:
        return _rows({key: _plain(getattr(steering, key)[rows]) for key in steering._fields[1:]})

    def states(rows: Array) -> list[Message]:
        return _rows(
            {
                "mode": status.mode[rows].tolist(),
                "plan_time": _plain(status.plan_time[rows]),
                "position": _named(status.estimate[rows, :3], "xyz"),
                "orientation": _named(status.estimate[rows, 3:7], "xyzw"),
                "velocity": _named(status.estimate[rows, 7:], "xyz"),
                "solve_us": _plain(status.solve_us[rows]),
            }
        )

    events = [{"event": str(event.get("event")), "text": json.dumps(event)} for event in log.events]
    topics: dict[str, Topic] = {
        "/sensors": (sensors.t, sensed),
        "/command": (commands.t, commanded),
        "/status": (status.t, states),
        "/steering": (steering.t, steered),
        "/events": (np.array([event["t"] for event in log.events]), partial(_picked, events)),
        "/tf": (status.t, partial(_transforms, status.t, status.estimate)),
    }
    _write(topics, path, progress)
    return len(sensors.t)


def _picked(messages: list[Message], rows: Array) -> list[Message]:
    return [messages[row] for row in rows]


def _plain(values: Array) -> list[Any]:
    """JSON has no NaN."""
    return list(np.where(np.isfinite(values), values.astype(object), np.array(None)).tolist())


def _named(values: Array, names: Sequence[str]) -> list[Message]:
    return [dict(zip(names, row, strict=True)) for row in _plain(values)]


def _rows(fields: Mapping[str, Sequence[Any]]) -> list[Message]:
    return [dict(zip(fields, row, strict=True)) for row in zip(*fields.values(), strict=True)]


def _nanoseconds(t: Array) -> list[int]:
    return [max(round(1e9 * seconds), 0) for seconds in t.tolist()]


def _transforms(t: Array, poses: Array, rows: Array) -> list[Message]:
    t, poses = t[rows], poses[rows]
    return _rows(
        {
            "timestamp": [{"sec": time // 10**9, "nsec": time % 10**9} for time in _nanoseconds(t)],
            "parent_frame_id": ["world"] * len(t),
            "child_frame_id": ["trunk"] * len(t),
            "translation": _named(poses[:, :3], "xyz"),
            "rotation": _named(poses[:, 3:7], "xyzw"),
        }
    )


def _schema(value: Any) -> Message:
    if isinstance(value, dict):
        return {"type": "object", "properties": {key: _schema(item) for key, item in value.items()}}
    return {"type": {str: "string", int: "integer"}.get(type(value), "number")}


def _write(topics: Mapping[str, Topic], path: Path, progress: Callable[[float], None]) -> None:
    """In the order of their times, a batch at a time."""
    topics = {topic: (t, build) for topic, (t, build) in topics.items() if len(t)}
    times = np.concatenate([[], *(t for t, _ in topics.values())])
    order, firsts = np.argsort(times, kind="stable"), np.cumsum([0, *(len(t) for t, _ in topics.values())])
    with atomic_write(path) as stream:
        writer, channels = Writer(stream), []
        writer.start(library="capriole")
        for topic, (_, build) in topics.items():
            name, (example,) = _TRANSFORM if topic == "/tf" else f"capriole.{topic[1:].title()}", build(np.array([0]))
            schema = writer.register_schema(name, "jsonschema", json.dumps(_schema(example)).encode())
            channels.append(writer.register_channel(topic, "json", schema))
        for start in range(0, len(order), _BATCH):
            progress(start / len(order))
            batch = order[start : start + _BATCH]
            owners = firsts.searchsorted(batch, "right") - 1
            built = [iter(build(batch[owners == n] - firsts[n])) for n, (_, build) in enumerate(topics.values())]
            for time, owner in zip(_nanoseconds(times[batch]), owners.tolist(), strict=True):
                text = json.dumps(next(built[owner]), separators=(",", ":"))
                writer.add_message(channels[owner], time, text.encode(), time)
        writer.finish()
