"""A motion's page: the plan and its runs in 3D, with charts and the audit."""

import base64
import html
from collections.abc import Sequence
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from capriole.report import solids
from capriole.report.body import Piece, body_of, shadow_casters
from capriole.report.charts import charts, run_colour
from capriole.report.document import asset, table, table_row, write_document
from capriole.report.recording import MOST_SAMPLES, Recording, planned_recording
from capriole.report.stage import heights_under, stage_of
from capriole_common import rotations
from capriole_common.conventions import LEGS, Array
from offline.audit import Audit, Check, audit
from robots.description import robot_from_record
from robots.robot import Robot
from robots.terrain_spec import terrain_from_record
from trajectories.trajectory import Trajectory

_FULL_RECORDINGS = 2.5  # that fit in a page of 10 MB at `MOST_SAMPLES` each


def write_motion_page(
    trajectory: Trajectory, runs: list[Recording], path: Path, more_charts: Sequence[dict[str, Any]] = ()
) -> None:
    """The plan is audited afresh."""
    robot = robot_from_record(trajectory.meta["robot"])
    terrain, verdict = terrain_from_record(trajectory.meta["motion"]["terrain"]), audit(trajectory)
    most = int(MOST_SAMPLES * min(_FULL_RECORDINGS / (1 + len(runs)), 1))
    runs = [run.until_still(trajectory.duration) for run in runs]
    plan, *runs = recordings = [recording.thinned(most) for recording in (planned_recording(trajectory), *runs)]
    stage = stage_of(robot, terrain, recordings, bool(trajectory.contact.any()))
    ground = heights_under(stage, terrain)
    data = {
        "recordings": [_recording(robot, recording) for recording in recordings],
        "body": [*map(_piece, body_of(robot))],
        "shadow": [*map(_piece, shadow_casters(robot) if stage.patches else [])],
        "heights": {"cell": ground.cell, "columns": ground.heights.shape[1], "z": _packed(ground.heights, np.nan)},
        "joints": [
            {"placement": placement.homogeneous[:3].ravel().tolist(), "axis": axis.tolist()}
            for placement, axis in zip(list(robot.model.jointPlacements)[2:], robot.axes, strict=True)
        ],
        "colours": solids.COLOURS,
        "stage": {name: getattr(stage, name).tolist() for name in ("lower", "upper", "view")},
        "ground": [_mesh(mesh) | {"colours": colours} for mesh, colours in stage.patches],
        "flat": terrain.is_flat,
        "violations": [_violation(trajectory, check) for check in verdict.failures],
        "charts": [*charts(trajectory, robot, plan, runs, verdict), *more_charts],
    }
    checks = table(["Check", "Worst", "Limit", "Unit", "At, s", "Where"], map(_row, verdict.checks))
    main, summary = (
        Template(asset("player.html")).substitute(checks=checks),
        f"{robot.name}, {trajectory.duration:.2f} s",
    )
    write_document(path, trajectory.name, summary, _verdicts(verdict, runs), main, data, ["scene.js", "player.js"])


def motion_charts(trajectory: Trajectory, runs: list[Recording]) -> list[dict[str, Any]]:
    robot, runs = robot_from_record(trajectory.meta["robot"]), [run.until_still(trajectory.duration) for run in runs]
    return charts(trajectory, robot, planned_recording(trajectory), runs, audit(trajectory))


def _packed(values: Array, nan: float = 0.0) -> str:
    return base64.b64encode(np.nan_to_num(values, nan=nan).astype("<f4").tobytes()).decode()


def _mesh(mesh: solids.Mesh) -> dict[str, Any]:
    return {"vertices": _packed(mesh.vertices), "triangles": mesh.triangles.ravel().tolist()}


def _piece(piece: Piece) -> dict[str, Any]:
    return _mesh(piece.mesh) | {"link": piece.link, "part": piece.part}


def _recording(robot: Robot, recording: Recording) -> dict[str, Any]:
    groups = {
        name: [_mesh(solid.mesh) | {"placement": _packed(solid.placement)} for solid in build(robot, recording)]
        for name, build in (("forces", solids.forces), ("inertia", solids.inertia))
    }
    q = recording.q.copy()
    q[:, 3:7] = rotations.continuous(q[:, 3:7], q[0, 3:7])
    series = {"t": recording.t, "q": q, "speed": recording.v[:, 6:], "torque": recording.tau}
    return {"label": recording.label, "groups": groups, **{name: _packed(values) for name, values in series.items()}}


def _violation(trajectory: Trajectory, check: Check) -> dict[str, Any]:
    """Marked at the foot of the leg that the check names, or else at the CoM."""
    knot = np.abs(trajectory.t - check.time).argmin()
    leg = check.where[:2]
    point = trajectory.foot[knot, LEGS.index(leg)] if leg in LEGS else trajectory.com[knot]
    return {"name": check.name, "time": check.time, "point": point.tolist()}


def _verdicts(verdict: Audit, runs: list[Recording]) -> str:
    title = f"Audit passed: all {len(verdict.checks)} checks" if verdict.passed else "Audit failed"
    buttons = "".join(
        f'<button data-time="{check.time}">{html.escape(str(check))}</button>' for check in verdict.failures
    )
    lines = [f'<p id="verdict" class="{"good" if verdict.passed else "bad"}"><strong>{title}</strong>{buttons}</p>']
    for number, run in enumerate(runs):
        mood = {True: "good", False: "bad", None: "plain"}[run.success]
        swatch = f'<i style="background:{run_colour(number)}"></i>'
        lines.append(
            f'<p class="{mood}">{swatch}<strong>{html.escape(run.label)}</strong>{html.escape(run.verdict)}</p>'
        )
        if run.findings:
            lines.append(
                f'<ul class="findings">{"".join(f"<li>{html.escape(text)}</li>" for text in run.findings)}</ul>'
            )
    return "".join(lines)


def _row(check: Check) -> str:
    cells = (check.name, f"{check.value:.3g}", f"{check.limit:g}", check.unit, f"{check.time:.3f}", check.where)
    return table_row(cells, f'data-time="{check.time}" class="{"" if check.passed else "bad"}"')
