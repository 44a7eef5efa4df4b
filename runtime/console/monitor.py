"""`run monitor`: rates, pose and a check of signs. It only listens."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from capriole_common.conventions import EARTH_GRAVITY, JOINTS, LEGS, Array
from capriole_common.errors import ResultError
from capriole_common.rotations import up_in_body
from firmware_bridge.diagnostics import DIAGNOSTICS_CHANNEL, Diagnostics
from firmware_bridge.link import Link
from firmware_bridge.messages import (
    ACC,
    ANGLES,
    COMMAND_CHANNEL,
    GYRO,
    IMU,
    QUAT_WXYZ,
    RATES,
    RELAY_CHANNEL,
    SENSORS_CHANNEL,
    TICK_US,
    VITALS_CHANNEL,
    GuardFault,
    GuardState,
    MessageError,
    RelayReport,
    Remote,
    Sensors,
    Vitals,
)
from firmware_bridge.steering import STICKS_CHANNEL, Sticks
from runtime.estimation.sensor_check import SLOWEST, SensorCheck
from runtime.library import Library
from runtime.process.readiness import HOLD_A_BUTTON, OLD_RELAY, warm_motors, why_silent, wrong_rate

PERIOD = 1.0  # s between reports
_RANGE_SLACK = 0.25  # rad: a limp leg may rest outside the range that we command
_MOVED = 0.15  # rad in one period
# What a rising and a falling angle look like, where the manifest's "signs" has 1.
_LOOKS = (
    ("foot swung to the robot's left", "foot swung to the robot's right"),
    ("thigh swung forward", "thigh swung back"),
    ("knee folded", "knee straightened"),
)
_IDLE = {
    "unknown": "switch it on, hold R1 for a second, and let go",
    "untried": "let go of its buttons and sticks, to see whether it is heard while idle",
    "heard": "it is heard while idle, so no button need be held",
    "silent": "it is silent while idle, so hold R1 for as long as the robot is up",
}


def monitor(
    bus: str, library: Library, joints: dict[str, list[float]], seconds: float, say: Callable[[str], None]
) -> dict[str, Any]:
    """Report once a period until `seconds` have passed or Ctrl-C. Returns the last report."""
    link = Link(
        bus, [SENSORS_CHANNEL, COMMAND_CHANNEL, RELAY_CHANNEL, VITALS_CHANNEL, DIAGNOSTICS_CHANNEL, STICKS_CHANNEL]
    )
    report, remote, vitals = dict[str, Any](), RemoteWatch(), None
    end = time.monotonic() + seconds
    with suppress(KeyboardInterrupt):
        while not report or time.monotonic() < end:
            start, messages = time.monotonic(), []
            while (left := start + PERIOD - time.monotonic()) > 0:
                messages += link.receive(left)
            sensors, health, heard, sticks, diagnostics = [], None, [], None, []
            for channel, data in messages:
                with suppress(MessageError):
                    sensors += [Sensors.decode(data)] if channel == SENSORS_CHANNEL else []
                    health = RelayReport.decode(data) if channel == RELAY_CHANNEL else health
                    heard += [Vitals.decode(data)] if channel == VITALS_CHANNEL else []
                    diagnostics += [Diagnostics.decode(data)] if channel == DIAGNOSTICS_CHANNEL else []
                    sticks = Sticks.decode(data) if channel == STICKS_CHANNEL else sticks
            vitals = heard[-1] if heard else vitals
            if not sensors:
                raise ResultError(why_silent(bus, vitals))
            commands = sum(channel == COMMAND_CHANNEL for channel, _ in messages)
            report = assess(library, sensors, commands, time.monotonic() - start, joints, vitals)
            report["notes"] += _health(health) if health else []
            report["problems"] += [] if health else [OLD_RELAY]
            report["sticks"] = sticks and {name: getattr(sticks, name) for name in Sticks._fields[2:]}
            if diagnostics:
                _add_diagnostics(report, diagnostics)
            if heard:
                remote.add_to(report, [each.remote for each in heard])
            say(describe(report))
    return report


class RemoteWatch:
    """Finds out whether an idle remote sends anything. One that does not cannot be told from one that is off."""

    def __init__(self) -> None:
        self._idle = "unknown"

    def add_to(self, report: dict[str, Any], heard: Sequence[int]) -> None:
        """`heard` has each `Remote` of one period."""
        if heard[-1] == Remote.NONE:
            return
        if {*heard} == {Remote.IDLE}:
            self._idle = "heard"
        elif self._idle == "unknown" and Remote.IN_USE in heard:
            self._idle = "untried"
        if self._idle == "untried" and heard[-1] == Remote.SILENT:
            self._idle = "silent"
        report["remote_heard"] = heard[-1] != Remote.SILENT
        report["idle_remote"] = "unknown" if self._idle == "untried" else self._idle
        report["notes"].append(f"remote: {'heard' if report['remote_heard'] else 'not heard'}; {_IDLE[self._idle]}")
        if not report["remote_heard"] and GuardFault.REMOTE_LOST.describe() not in report["faults"]:
            report["problems"].append(f"the remote is not heard; {HOLD_A_BUTTON}")


def _add_diagnostics(report: dict[str, Any], heard: Sequence[Diagnostics]) -> None:
    """What the robot has said of itself in one period."""
    last, distinct = heard[-1], {(each.alarms, each.motor_errors): each for each in heard}
    faults = dict.fromkeys(fault for each in distinct.values() for fault in each.faults())
    report["problems"] += [f"the robot reports: {fault}" for fault in faults]
    report["notes"] += filter(None, [last.low_battery()])
    if np.isfinite(last.battery_a):
        report["notes"].append(f"current {last.battery_a:.1f} A; largest torque {np.abs(last.tau).max():.1f} N·m")


def _health(report: RelayReport) -> list[str]:
    forces = ", ".join(f"{force:.0f}" for force in report.foot_force)
    parts = (
        f"battery {report.battery_v:.1f} V",
        f"hottest motor {report.hottest_motor_c:.0f} °C",
        f"foot forces {forces}",
    )
    known = [
        part for part, value in zip(parts, (*report[1:3], report.foot_force[0]), strict=True) if np.isfinite(value)
    ]
    return ["; ".join(known)] if known else []


def assess(
    library: Library,
    sensors: Sequence[Sensors],
    commands: int,
    seconds: float,
    joints: dict[str, list[float]],
    vitals: Vitals | None = None,
) -> dict[str, Any]:
    first, last = sensors[0], sensors[-1]
    values = np.array([message.values for message in sensors])
    problems = [] if np.isfinite(values).all() else ["some values are not finite"]
    values = np.nan_to_num(values, posinf=0, neginf=0)
    check, raw = SensorCheck(library), values.astype(np.float32)
    for row in values:
        check.read(last._replace(values=row).encode())
        check.take(1e-6 * TICK_US)
        row[:] = check.values
    if (bad := np.count_nonzero((raw != values).any(axis=1))) >= check.bad_frames:
        problems.append(f"{bad} frames from the leg boards were bad; check their cables")
    q, qd, (w, x, y, z) = values[:, ANGLES], values[:, RATES], values[-1, QUAT_WXYZ]
    up = up_in_body(values[-1, QUAT_WXYZ])
    yaw = np.arctan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))
    rate, moves = len(sensors) / seconds, q[-1] - q[0]

    if len({message.session for message in sensors}) > 1:
        problems.append("two relays are sending; stop one")
    elif abs(rate * TICK_US * 1e-6 - 1) > 0.1:
        problems.append(wrong_rate(rate, vitals))
    joint_problems, notes = _joint_problems(q, qd, joints)
    problems += joint_problems + _imu_problems(values, seconds)
    faults, warm = GuardFault(last.faults), warm_motors(vitals)
    if faults:
        motors = f" ({warm})" if warm and GuardFault.HOT_MOTOR in faults else ""
        problems.append(f"a fault is latched: {faults.describe() or 'unknown'}{motors}")
    if warm and GuardFault.HOT_MOTOR not in faults:
        notes.append(f"warm: {warm}")
    moves *= joints.get("signs", 1)
    return {
        "sensors_hz": rate,
        "commands_hz": commands / seconds,
        "lost": max(last.sequence - first.sequence + 1 - len(sensors), 0),
        "guard": next((state.name.lower() for state in GuardState if state == last.state), "unknown"),
        "faults": faults.describe(),
        "rpy_deg": np.degrees([np.arctan2(up[1], up[2]), -np.arcsin(np.clip(up[0], -1, 1)), yaw]).tolist(),
        "q": q[-1].tolist(),
        "moved": {JOINTS[j]: _LOOKS[j % 3][int(moves[j] < 0)] for j in np.flatnonzero(np.abs(moves) > _MOVED)},
        "problems": problems,
        "notes": notes,
    }


def _joint_problems(q: Array, qd: Array, joints: dict[str, list[float]]) -> tuple[list[str], list[str]]:
    """Problems and notes. A still joint says nothing of its sign: only moving it does."""
    lower, upper = (np.array(joints[side]) for side in ("lower", "upper"))
    # A limp joint may lie anywhere between where its motor was switched on and the range that we command.
    power_up = np.array(joints.get("power_up", lower))
    outside, unexplained = (
        (q[-1] < low - _RANGE_SLACK) | (q[-1] > high + _RANGE_SLACK)
        for low, high in ((lower, upper), (np.minimum(lower, power_up), np.maximum(upper, power_up)))
    )
    problems = [
        f"{JOINTS[j]} reads {q[-1, j]:.2f} rad, outside its range; check its zero, and its sign by moving it"
        for j in np.flatnonzero(unexplained)
    ]
    for j, name in enumerate(JOINTS):
        if np.ptp(q[:, j]) > _MOVED and np.diff(q[:, j]) @ qd[1:, j] < 0:
            problems.append(f"{name}'s rate has the opposite sign to its movement")
    if not qd.any() and not np.ptp(q, axis=0).any():
        problems.append("the encoders' values never change; check that the motors are on, and the leg boards' cables")
    names = ", ".join(JOINTS[j] for j in np.flatnonzero(outside & ~unexplained))
    return problems, [f"{names}: outside the commanded range, as is right after power-up"] if names else []


def _imu_problems(values: Array, seconds: float) -> list[str]:
    quat, gyro, acc = values[-1, QUAT_WXYZ], values[:, GYRO], values[:, ACC]
    if not 0.9 < np.linalg.norm(quat) < 1.1 or not (gyro.any() or acc.any()):
        return ["the IMU is absent; check its cable, and restart the relay"]
    updates = np.count_nonzero(np.diff(values[:, IMU], axis=0).any(axis=1))
    if not updates:
        return ["the IMU is frozen: its values never change; check its cable, and restart the relay"]
    if seconds / updates > SLOWEST:
        return [f"the IMU is slow: it updates at {updates / seconds:.0f} Hz; set it to 100 Hz or more"]
    if np.abs(gyro).max() < 0.2 and np.linalg.norm(acc.mean(axis=0) - EARTH_GRAVITY * up_in_body(quat)) > 1.5:
        return ["at rest, the accelerometer disagrees with the attitude; check the IMU's mounting"]
    return []


def _sticks(sticks: dict[str, Any] | None) -> str:
    if sticks is None:
        return "not heard; `run drive` needs the remote on, and this release's relay"
    buttons = ["armed"] * sticks["armed"] + [f"motion {sticks['motion']}"] * bool(sticks["motion"])
    return ", ".join(["forward {forward:+d}%, left {left:+d}%, turn {turn:+d}%".format(**sticks), *buttons])


def describe(report: dict[str, Any]) -> str:
    angles = np.reshape(report["q"], (4, 3))
    lines = [
        "sensors {sensors_hz:.0f} Hz ({lost} lost), commands {commands_hz:.0f} Hz, guard {guard}".format(**report)
        + (f", latched: {report['faults']}" if report["faults"] else ""),
        "  roll {:+.1f}°  pitch {:+.1f}°  yaw {:+.1f}°".format(*report["rpy_deg"]),
        *("  {}  abad {:+.2f}  hip {:+.2f}  knee {:+.2f}".format(leg, *q) for leg, q in zip(LEGS, angles, strict=True)),
        *(f"  {joint} says the {look}: is that what you did?" for joint, look in report["moved"].items()),
        f"  sticks: {_sticks(report.get('sticks'))}",
        *(f"  {note}" for note in report["notes"]),
        *(f"  PROBLEM: {problem}" for problem in report["problems"]),
    ]
    return "\n".join(lines)
