"""A trajectory or a log as MCAP, with JSON messages, which Foxglove and PlotJuggler read with no plug-in."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from mcap.writer import Writer

from capriole.log_files.arrays import Log
from capriole_common.atomic import atomic_write
from capriole_common.conventions import JOINTS, LEGS, Array
from trajectories.trajectory import Trajectory

Message = dict[str, Any]
Topic = tuple[Array, list[Message]]  # the times in seconds, and a message for each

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
    _write({"/plan": (t, _rows(fields)), "/tf": _transforms(t, plan.q)}, path)
    return len(t)


def write_log(log: Log, path: Path) -> int:
    """Returns the number of sensor messages."""
    sensors, commands, status, steering = log.sensors, log.commands, log.status, log.steering
    axes = {"q": JOINTS, "qd": JOINTS, "quat_wxyz": "wxyz", "gyro": "xyz", "acc": "xyz"}
    state = {
        "mode": status.mode.tolist(),
        "plan_time": _plain(status.plan_time),
        "position": _named(status.estimate[:, :3], "xyz"),
        "orientation": _named(status.estimate[:, 3:7], "xyzw"),
        "velocity": _named(status.estimate[:, 7:], "xyz"),
        "solve_us": _plain(status.solve_us),
    }
    events = [{"event": str(event.get("event")), "text": json.dumps(event)} for event in log.events]
    topics = {
        "/sensors": (sensors.t, _rows({key: _named(getattr(sensors, key), names) for key, names in axes.items()})),
        "/command": (
            commands.t,
            _rows({key: _named(getattr(commands, key), JOINTS) for key in commands._fields[1:-1]}),
        ),
        "/status": (status.t, _rows(state)),
        "/steering": (steering.t, _rows({key: _plain(getattr(steering, key)) for key in steering._fields[1:]})),
        "/events": (np.array([event["t"] for event in log.events]), events),
        "/tf": _transforms(status.t, status.estimate),
    }
    _write(topics, path)
    return len(sensors.t)


def _plain(values: Array) -> list[Any]:
    """JSON has no NaN."""
    return list(np.where(np.isfinite(values), values.astype(object), np.array(None)).tolist())


def _named(values: Array, names: Sequence[str]) -> list[Message]:
    return [dict(zip(names, row, strict=True)) for row in _plain(values)]


def _rows(fields: Mapping[str, Sequence[Any]]) -> list[Message]:
    return [dict(zip(fields, row, strict=True)) for row in zip(*fields.values(), strict=True)]


def _nanoseconds(t: Array) -> list[int]:
    return [max(round(1e9 * seconds), 0) for seconds in t.tolist()]


def _transforms(t: Array, poses: Array) -> Topic:
    return t, _rows(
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


def _write(topics: dict[str, Topic], path: Path) -> None:
    with atomic_write(path) as stream:
        writer, timed = Writer(stream), list[tuple[int, int, Message]]()
        writer.start(library="capriole")
        for topic, (t, messages) in topics.items():
            if messages:
                name = _TRANSFORM if topic == "/tf" else f"capriole.{topic[1:].title()}"
                schema = writer.register_schema(name, "jsonschema", json.dumps(_schema(messages[0])).encode())
                channel = writer.register_channel(topic, "json", schema)
                timed += [(time, channel, message) for time, message in zip(_nanoseconds(t), messages, strict=True)]
        for time, channel, message in sorted(timed, key=lambda item: item[0]):
            writer.add_message(channel, time, json.dumps(message, separators=(",", ":")).encode(), time)
        writer.finish()
