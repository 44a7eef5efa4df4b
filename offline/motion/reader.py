"""Read a motion file. docs/motions.md lists the keys."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from capriole_common.conventions import EARTH_GRAVITY
from capriole_common.errors import InputError
from capriole_common.readers.table import Table, as_toml
from capriole_common.readers.text import read_toml
from offline.motion.gaits import GAIT_KEYS, read_gait
from offline.motion.library import motion_path
from offline.motion.motion import Margins, Motion
from offline.motion.phases import read_phases
from offline.motion.poses import read_goal, read_start, read_waypoints
from robots.description import load_robot, with_payload
from robots.robot import Robot
from robots.terrain_spec import read_terrain

_SETTINGS = ("name", "robot", "payload", "gravity", "friction", "ellipsoid", "margins")
_KEYS = (*_SETTINGS, "phase", "gait", "start", "goal", "waypoint", "terrain")


def load_motion(motion: str | Path | Mapping[str, Any], robot: str | Path | None = None) -> Motion:
    """Read a built-in motion by name, a motion file, or a dict with such a file's keys.

    `robot`, a built-in name or a robot's file, replaces the motion's own. A dict's paths start from the current folder.
    """
    path = Path("motion") if isinstance(motion, Mapping) else motion_path(motion)
    table = Table(as_toml(motion, str(path)) if isinstance(motion, Mapping) else read_toml(path), str(path), _KEYS)
    if "gait" in table and "phase" in table:
        table.fail("it has both [gait] and [[phase]]; keep one")
    phases = () if "gait" in table else read_phases(table)
    gravity = table.number("gravity", EARTH_GRAVITY, 0, 30)
    model = load_robot(robot) if robot else _own_robot(table, path.parent)
    if "payload" in table:
        model = with_payload(model, table.value("payload"), table.where)
    terrain, terrain_record = read_terrain(table, path.parent)

    adrift = bool(phases) and not any(any(phase.contacts) for phase in phases)
    if adrift and gravity > 0:
        table.fail("no phase has a foot on the ground; add contacts, or set `gravity = 0` to float")
    start = read_start(table, model, terrain, phases[0].contacts if phases else (True,) * 4, adrift)
    guide = None
    if not phases:
        phases, guide = read_gait(table.table("gait", GAIT_KEYS), model, start)
    goal = read_goal(table, model, terrain, start, guide, any(phases[-1].contacts))
    if adrift and (goal.position != start.position[:2]).any():
        table.fail("goal: with no contact the robot can turn but not travel; remove position")

    defaults = asdict(Margins())
    margins = table.table("margins", defaults)
    return Motion(
        name=table.text("name", path.stem),
        source=str(path),
        robot=model,
        phases=phases,
        start=start,
        goal=goal,
        waypoints=read_waypoints(table, phases, start),
        guide=guide,
        terrain=terrain,
        terrain_record=terrain_record,
        gravity=gravity,
        friction=table.number("friction", Motion.friction, 0.05, 3),
        ellipsoid=table.flag("ellipsoid", False),
        margins=Margins(**{key: margins.number(key, default, 0.3, 1) for key, default in defaults.items()}),
    )


def _own_robot(table: Table, folder: Path) -> Robot:
    name = table.text("robot", "mini_cheetah")
    try:
        return load_robot(name, folder)
    except InputError as error:
        table.fail(f"robot: {error}")
