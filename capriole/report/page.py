"""The report as one HTML file that needs no network."""

import base64
import html
import json
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from capriole.report import solids
from capriole.report.charts import charts, run_colour
from capriole.report.recording import Recording, planned_take
from capriole.report.stage import stage_of
from capriole_common.atomic import atomic_write
from capriole_common.conventions import LEGS, Array
from offline.audit import Audit, Check, audit
from robots.description import robot_from_record
from robots.robot import Robot
from robots.terrain_spec import terrain_from_record
from trajectories.trajectory import Trajectory


def write_page(trajectory: Trajectory, runs: list[Recording], path: Path) -> None:
    """The plan is audited afresh."""
    robot, terrain = (
        robot_from_record(trajectory.meta["robot"]),
        terrain_from_record(trajectory.meta["motion"]["terrain"]),
    )
    verdict, plan = audit(trajectory), planned_take(trajectory)
    stage = stage_of(robot, terrain, plan, bool(trajectory.contact.any()))
    data = {
        "takes": [_take(robot, take) for take in (plan, *runs)],
        "colours": solids.COLOURS,
        "stage": {name: getattr(stage, name).tolist() for name in ("lower", "upper", "view")},
        "ground": [_mesh(mesh) | {"colours": colours} for mesh, colours in stage.patches],
        "flat": terrain.is_flat,
        "size": robot.leg_length,
        "violations": [_violation(trajectory, check) for check in verdict.failures],
        "charts": charts(trajectory, robot, plan, runs, verdict),
    }
    assets = files(__package__)
    page = Template((assets / "page.html").read_text("utf-8")).substitute(
        name=html.escape(trajectory.name),
        summary=html.escape(f"{robot.name}, {trajectory.duration:.2f} s"),
        verdicts=_verdicts(verdict, runs),
        checks="".join(map(_row, verdict.checks)),
        style=(assets / "page.css").read_text("utf-8"),
        plotly=(files("plotly") / "package_data/plotly.min.js").read_text("utf-8"),
        # With no "<" in it, no text of the user's can close the script element.
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        script="\n".join((assets / name).read_text("utf-8") for name in ("scene.js", "plots.js", "player.js")),
    )
    with atomic_write(path) as stream:
        stream.write(page.encode(errors="replace"))


def _packed(values: Array) -> str:
    return base64.b64encode(np.nan_to_num(values).astype("<f4").tobytes()).decode()


def _mesh(mesh: solids.Mesh) -> dict[str, Any]:
    return {"vertices": _packed(mesh.vertices), "triangles": mesh.triangles.ravel().tolist()}


def _take(robot: Robot, take: Recording) -> dict[str, Any]:
    groups = {
        name: [
            _mesh(solid.mesh) | {"part": solid.part, "placement": _packed(solid.placement)}
            for solid in build(robot, take)
        ]
        for name, build in (("body", solids.body), ("forces", solids.forces), ("inertia", solids.inertia))
    }
    series = {"t": take.t, "trunk": take.q[:, :3], "speed": take.v[:, 6:], "torque": take.tau}
    return {"label": take.label, "groups": groups, **{name: _packed(values) for name, values in series.items()}}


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
    return "".join(lines)


def _row(check: Check) -> str:
    cells = (check.name, f"{check.value:.3g}", f"{check.limit:g}", check.unit, f"{check.time:.3f}", check.where)
    row = "".join(f"<td>{html.escape(cell)}</td>" for cell in cells)
    return f'<tr data-time="{check.time}" class="{"" if check.passed else "bad"}">{row}</tr>'
