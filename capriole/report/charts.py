"""The report's plots, as Plotly figures."""

import html
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from capriole.report.recording import Recording
from capriole_common import rotations
from capriole_common.conventions import LEG_JOINTS, LEGS, Array
from capriole_common.interpolation import interpolated
from offline.audit import Audit
from robots.robot import Robot
from trajectories.trajectory import Trajectory

PLAN, _CENTROIDAL, FAILED = "#1c6dd0", "#8fc1f2", "#e03131"
_RUNS = ("#f08c00", "#2f9e44", "#ae3ec9", "#0c8599", "#846358")

Trace = dict[str, Any]


@dataclass(frozen=True)
class Chart:
    title: str
    panels: list[str]  # side by side; a trace's "panel" is an index into these
    traces: list[Trace]
    x: str = "s"  # a chart over "s" carries the time cursor
    layout: dict[str, Any] = field(default_factory=dict)


def run_colour(index: int) -> str:
    return _RUNS[index % len(_RUNS)]


def charts(
    trajectory: Trajectory, robot: Robot, plan: Recording, runs: list[Recording], verdict: Audit
) -> list[dict[str, Any]]:
    recordings = [
        (plan, "whole body", PLAN),
        *((run, html.escape(run.label), run_colour(n)) for n, run in enumerate(runs)),
    ]
    centroids = [recording.centroids(robot) for recording, _, _ in recordings]
    rows, order = (trajectory.t - trajectory.t[0]).searchsorted(plan.t - 1e-9), plan.regular_order()

    def vectors(title: str, centroidal: Array | None, values: list[Array], panels: Sequence[str] = "xyz") -> Chart:
        series = [] if centroidal is None else [(plan.t, centroidal[rows], "centroidal", _CENTROIDAL, 5.0)]
        series += [
            (recording.t, value, name, colour, 1.6)
            for (recording, name, colour), value in zip(recordings, values, strict=True)
        ]
        return Chart(
            title,
            list(panels),
            [
                line(t, v[:, axis], name, colour, width, axis)
                for t, v, name, colour, width in series
                for axis in range(3)
            ],
        )

    figures = [
        _timeline(trajectory, runs, verdict),
        vectors("Centre of mass, cm", 100 * trajectory.cen_com, [100 * com for com, _, _ in centroids]),
        vectors(
            f"Orientation, ° ({'-'.join(order)} Euler angles)",
            None,
            [recording.angles_deg(order) for recording, _, _ in recordings],
            ("roll", "pitch", "yaw"),
        ),
        vectors(
            "Linear momentum, N·s", trajectory.cen_momentum[:, :3], [momentum[:, :3] for _, momentum, _ in centroids]
        ),
        vectors(
            "Angular momentum, N·m·s", trajectory.cen_momentum[:, 3:], [momentum[:, 3:] for _, momentum, _ in centroids]
        ),
        *_departures(trajectory, recordings[1:]),
        _motors(robot, recordings),
        *_rounds(trajectory.meta.get("rounds", [])),
    ]
    if solves := [
        dots(recording.solves[:, 0], recording.solves[:, 1], name, colour, 0)
        for recording, name, colour in recordings
        if len(recording.solves)
    ]:
        figures.append(Chart("MPC solve time, µs", [""], solves, layout={"yaxis": {"rangemode": "tozero"}}))
    return [asdict(figure) for figure in figures]


def _departures(plan: Trajectory, runs: list[tuple[Recording, str, str]]) -> list[Chart]:
    """Both at the same time from the start, in the plan's axes."""
    places, turns = [], []
    for run, name, colour in runs:
        knots = np.column_stack([plan.q[:, :3], rotations.continuous(plan.q[:, 3:7], plan.q[0, 3:7])])
        planned = interpolated(run.t, plan.t - plan.t[0], knots)
        attitude = planned[:, 3:] / np.linalg.norm(planned[:, 3:], axis=1, keepdims=True)
        flown = rotations.continuous(run.q[:, 3:7], attitude[0])
        turn = np.degrees(rotations.to_world(attitude, rotations.difference(attitude, flown)))
        places += [line(run.t, 100 * (run.q[:, axis] - planned[:, axis]), name, colour, 1.6, axis) for axis in range(3)]
        turns += [line(run.t, turn[:, axis], name, colour, 1.6, axis) for axis in range(3)]
    figures = [
        Chart("Flown minus planned: the trunk's place, cm", list("xyz"), places),
        Chart("Flown minus planned: its attitude, °", ["about x", "about y", "about z"], turns),
    ]
    return figures if runs else []


def _numbers(values: Any) -> list[float | None]:
    return [float(f"{value:.4g}") if np.isfinite(value) else None for value in np.asarray(values, dtype=float).round(5)]


def line(x: Any, y: Any, name: str, colour: str, width: float, panel: int) -> Trace:
    return {
        "x": _numbers(x),
        "y": _numbers(y),
        "name": name,
        "mode": "lines",
        "line": {"color": colour, "width": width},
        "panel": panel,
    }


def dots(x: Any, y: Any, name: str, colour: str, panel: int, **marker: Any) -> Trace:
    return line(x, y, name, colour, 0, panel) | {"mode": "markers", "marker": {"color": colour, "size": 4} | marker}


def _stances(t: Array, contact: Array, offset: float = 0.0) -> tuple[Array, Array]:
    """A bar for each, in its leg's row. `t` has one more entry than `contact`."""
    edges = np.diff(np.pad(contact.astype(int), ((1, 1), (0, 0))), axis=0).T
    (legs, starts), ends = np.nonzero(edges > 0), np.nonzero(edges < 0)[1]
    gaps = np.full(len(legs), np.nan)
    return np.column_stack([t[starts], t[ends], gaps]).ravel(), np.column_stack([legs, legs, gaps]).ravel() + offset


def _timeline(trajectory: Trajectory, runs: list[Recording], verdict: Audit) -> Chart:
    traces = [line(*_stances(trajectory.t - trajectory.t[0], trajectory.contact), "plan", _CENTROIDAL, 17, 0)]
    for number, run in enumerate(runs):
        name, colour, offset = html.escape(run.label), run_colour(number), 0.7 * ((number + 0.5) / len(runs) - 0.5)
        times, legs = ([event[key] for event in run.touchdowns] for key in ("detected", "leg"))
        detected = dots(times, np.add(legs, offset), name, colour, 0, symbol="diamond-open", size=10)
        traces.append(detected | {"showlegend": run.force is None})
        if run.force is not None:
            traces.append(line(*_stances(run.t, np.asarray(run.force[:-1].any(axis=2)), offset), name, colour, 4, 0))
    if failures := verdict.failures:
        marks = dots(
            [check.time for check in failures], [-0.8] * len(failures), "violation", FAILED, 0, symbol="x", size=11
        )
        traces.append(marks | {"text": [str(check) for check in failures]})
    axis = {"tickvals": [0, 1, 2, 3], "ticktext": LEGS, "range": [3.6, -1.3], "zeroline": False}
    return Chart(
        "Feet on the ground" + "; ◇ a touchdown that the runtime detected" * bool(runs),
        [""],
        traces,
        layout={"yaxis": axis},
    )


def _motors(robot: Robot, recordings: list[tuple[Recording, str, str]]) -> Chart:
    traces = []
    for joint in range(3):
        speeds = np.linspace(-1, 1, 61)[:, None] * robot.motors.free_speed
        least, most = robot.motors.envelope(speeds)
        outline = np.append(speeds[:, joint], speeds[::-1, joint]), np.append(most[:, joint], least[::-1, joint])
        traces.append(
            line(*outline, "motor's envelope", "#adb5bd", 1, joint) | {"fill": "toself", "fillcolor": "#f1f3f5"}
        )
        for recording, name, colour in recordings:
            speed, torque = (
                np.pad(values[:, joint::3].T, ((0, 0), (0, 1)), constant_values=np.nan).ravel()
                for values in (recording.v[:, 6:], recording.tau)
            )
            traces.append(line(speed, torque, name, colour, 1, joint))
    return Chart("Torque, N·m, against speed", list(LEG_JOINTS), traces, x="rad/s")


def _rounds(rounds: list[dict[str, float]]) -> list[Chart]:
    numbers = range(1, len(rounds) + 1)

    def by_round(title: str, panels: dict[str, str], y: dict[str, Any]) -> Chart:
        lines = [line(numbers, [row[key] for row in rounds], "", PLAN, 1.6, panel) for panel, key in enumerate(panels)]
        layout = {"xaxis": {"dtick": 1}, "yaxis": y, "showlegend": False}
        return Chart(
            title, list(panels.values()), [trace | {"mode": "lines+markers"} for trace in lines], "round", layout
        )

    residuals = {"com": "CoM, m", "feet": "feet, m", "angular_momentum": "angular momentum, N·m·s"}
    times = {"centroidal_seconds": "centroidal", "whole_body_seconds": "whole body"}
    figures = [
        by_round("Consensus residuals", residuals, {"type": "log", "dtick": "D2", "tickformat": "~g"}),
        by_round("Planning time, s", times, {"rangemode": "tozero"}),
    ]
    return figures if rounds else []
