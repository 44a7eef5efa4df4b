"""`run monitor`: rates, pose and a check of signs. It only listens."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from capriole_common.conventions import JOINTS, LEGS, Array
from capriole_common.errors import ResultError
from capriole_common.rotations import up_in_body
from firmware_bridge.link import Link, explain_silence
from firmware_bridge.messages import (
    COMMAND_CHANNEL,
    SENSORS_CHANNEL,
    TICK_US,
    GuardFault,
    GuardState,
    MessageError,
    Sensors,
)

PERIOD = 1.0  # s between reports
_RANGE_SLACK = 0.25  # rad: a limp leg may rest outside the range that we command
_MOVED = 0.15  # rad in one period
# What a rising and a falling angle look like on the Mini Cheetah.
_LOOKS = (
    ("foot swung to the robot's left", "foot swung to the robot's right"),
    ("thigh swung forward", "thigh swung back"),
    ("knee folded", "knee straightened"),
)


def monitor(bus: str, joints: dict[str, list[float]], seconds: float, say: Callable[[str], None]) -> dict[str, Any]:
    """Report once a period until `seconds` have passed or Ctrl-C. Returns the last report."""
    link, report = Link(bus, [SENSORS_CHANNEL, COMMAND_CHANNEL]), dict[str, Any]()
    end = time.monotonic() + seconds
    with suppress(KeyboardInterrupt):
        while not report or time.monotonic() < end:
            start, messages = time.monotonic(), []
            while (left := start + PERIOD - time.monotonic()) > 0:
                messages += link.receive(left)
            sensors = []
            for channel, data in messages:
                with suppress(MessageError):
                    sensors += [Sensors.decode(data)] if channel == SENSORS_CHANNEL else []
            if not sensors:
                raise ResultError(explain_silence(bus))
            commands = sum(channel == COMMAND_CHANNEL for channel, _ in messages)
            report = assess(sensors, commands, time.monotonic() - start, joints)
            say(describe(report))
    return report


def assess(sensors: Sequence[Sensors], commands: int, seconds: float, joints: dict[str, list[float]]) -> dict[str, Any]:
    first, last = sensors[0], sensors[-1]
    values = np.array([message.values for message in sensors])
    problems = [] if np.isfinite(values).all() else ["some values are not finite"]
    values = np.nan_to_num(values, posinf=0, neginf=0)
    q, qd, (w, x, y, z) = values[:, :12], values[:, 12:24], values[-1, 24:28]
    up = up_in_body(values[-1, 24:28])
    yaw = np.arctan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))
    rate, moves = len(sensors) / seconds, q[-1] - q[0]

    if len({message.session for message in sensors}) > 1:
        problems.append("two relays are sending; stop one")
    elif abs(rate * TICK_US * 1e-6 - 1) > 0.1:
        problems.append(f"sensors come at {rate:.0f} Hz, not 500; check the relay's controller_dt and the load")
    problems += _joint_problems(q, qd, joints)
    if np.abs(values[:, 28:31]).max() < 0.2 and np.linalg.norm(values[:, 31:].mean(axis=0) - 9.81 * up) > 1.5:
        problems.append("at rest, the accelerometer disagrees with the attitude; check the IMU's mounting")
    return {
        "sensors_hz": rate,
        "commands_hz": commands / seconds,
        "lost": max(last.sequence - first.sequence + 1 - len(sensors), 0),
        "guard": next((state.name.lower() for state in GuardState if state == last.state), "unknown"),
        "faults": GuardFault(last.faults).describe(),
        "rpy_deg": np.degrees([np.arctan2(up[1], up[2]), -np.arcsin(np.clip(up[0], -1, 1)), yaw]).tolist(),
        "q": q[-1].tolist(),
        "moved": {JOINTS[j]: _LOOKS[j % 3][int(moves[j] < 0)] for j in np.flatnonzero(np.abs(moves) > _MOVED)},
        "problems": problems,
    }


def _joint_problems(q: Array, qd: Array, joints: dict[str, list[float]]) -> list[str]:
    problems = []
    for j, name in enumerate(JOINTS):
        angle, low, high = q[-1, j], joints["lower"][j] - _RANGE_SLACK, joints["upper"][j] + _RANGE_SLACK
        if not low <= angle <= high:
            cause = "its sign looks reversed" if low <= -angle <= high else "check its zero"
            problems.append(f"{name} reads {angle:.2f} rad, outside its range; {cause}")
        if np.ptp(q[:, j]) > _MOVED and np.diff(q[:, j]) @ qd[1:, j] < 0:
            problems.append(f"{name}'s rate has the opposite sign to its movement")
    return problems


def describe(report: dict[str, Any]) -> str:
    angles = np.reshape(report["q"], (4, 3))
    lines = [
        "sensors {sensors_hz:.0f} Hz ({lost} lost), commands {commands_hz:.0f} Hz, guard {guard}".format(**report)
        + (f", latched: {report['faults']}" if report["faults"] else ""),
        "  roll {:+.1f}°  pitch {:+.1f}°  yaw {:+.1f}°".format(*report["rpy_deg"]),
        *("  {}  abad {:+.2f}  hip {:+.2f}  knee {:+.2f}".format(leg, *q) for leg, q in zip(LEGS, angles, strict=True)),
        *(f"  {joint} says the {look}: is that what you did?" for joint, look in report["moved"].items()),
        *(f"  PROBLEM: {problem}" for problem in report["problems"]),
    ]
    return "\n".join(lines)
