"""Read a motion file. docs/motions.md lists the keys."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from capriole_common.conventions import EARTH_GRAVITY
from capriole_common.errors import InputError, warn
from capriole_common.readers.table import Table, as_toml
from capriole_common.readers.text import MAX_NESTING, NAMED_NESTING, read_toml
from offline.motion.fitted_clip import read_fitted_clip
from offline.motion.gaits import GAIT_KEYS, read_gait
from offline.motion.library import motion_path
from offline.motion.manoeuvre import Manoeuvre
from offline.motion.motion import Choice, Margins, Motion, Phase, Start
from offline.motion.phases import PHASE_KEYS, check_length, read_phase
from offline.motion.poses import goal_as_travel, is_posed, read_goal, read_start, read_waypoints, stated_angles
from offline.motion.route import routes
from offline.motion.routine import Entry, Routine, lay_out
from robots.description import load_robot, with_payload
from robots.robot import Robot
from robots.terrain import Terrain
from robots.terrain_spec import read_terrain

_SETTINGS = ("name", "robot", "payload", "gravity", "friction", "ellipsoid", "margins")
_KEYS = (*_SETTINGS, "phase", "gait", "start", "goal", "waypoint", "terrain")
_ENTRY_KEYS = {
    "gait": ("gait", *GAIT_KEYS),
    "motion": ("motion",),
    "mocap": ("mocap", "frames", "feet", "hips", "mocap_robot"),
}
_MOST_ENTRIES = 200
_ROUTINE = '\n\n[[phase]]\ngait = "trot"\nspeed = 0.8\n\n[[phase]]\nmotion = "jump"'


def load_motion(motion: str | Path | Mapping[str, Any], robot: str | Path | None = None) -> Motion:
    """Read a built-in motion by name, a motion file, or a dict with such a file's keys.

    `robot`, a built-in name or a robot's file, replaces the motion's own. A dict's paths start from the current folder.
    """
    path = Path("motion") if isinstance(motion, Mapping) else motion_path(motion)
    table = Table(as_toml(motion, str(path)) if isinstance(motion, Mapping) else read_toml(path), str(path), _KEYS)
    model = load_robot(robot) if robot else _own_robot(table, path.parent)
    if "payload" in table:
        model = with_payload(model, table.value("payload"), table.where)
    return next(_to_goal(table, path, model)) if _is_goal_alone(table) else _motion(table, (path,), model)


def _is_goal_alone(table: Table) -> bool:
    return "goal" in table and "phase" not in table and "gait" not in table


def _to_goal(table: Table, path: Path, robot: Robot, ground: list[dict[str, Any]] | None = None) -> Iterator[Motion]:
    """The motion with each of the ways to its goal written out. `ground` takes the place of its terrain."""
    table = Table(table.data | {"terrain": ground}, table.where, _KEYS) if ground else table
    if "waypoint" in table or table.number("gravity", EARTH_GRAVITY, 0, 30) == 0:
        table.fail("with waypoints, or with no gravity, the contacts are not chosen for you; add [[phase]] tables")
    terrain = read_terrain(table, path.parent)[0]
    start = read_start(table, robot, terrain, (True,) * 4, False)
    goal = read_goal(table, robot, terrain, start, None, True)
    for route in routes(robot, terrain, start, goal, is_posed(table, robot, terrain, goal)):
        choice = Choice("; ".join(route.words), route.tables(), route.leap, partial(_to_goal, table, path, robot))
        yield replace(_motion(Table(table.data | choice.tables, table.where, _KEYS), (path,), robot), chosen=choice)


def _motion(table: Table, files: tuple[Path, ...], robot: Robot) -> Motion:
    """`files` ends with the table's own, after those that include it."""
    path, items = files[-1], _items(table, files, robot)
    written = tuple(item for item in items if isinstance(item, Phase))
    gravity = table.number("gravity", EARTH_GRAVITY, 0, 30)
    terrain, terrain_record = read_terrain(table, path.parent)
    adrift = len(written) == len(items) and not any(any(phase.contacts) for phase in written)
    if adrift and gravity > 0:
        table.fail("no phase has a foot on the ground; add contacts, or set `gravity = 0` to float")
    first = items[0] if isinstance(items[0], Phase) else items[0][0]
    first = first.phases[0] if isinstance(first, Manoeuvre) else first
    start = read_start(table, robot, terrain, first.contacts if isinstance(first, Phase) else (True,) * 4, adrift)

    routine = None if len(written) == len(items) else _routine(table, items, robot, terrain, start)
    phases, guide = (routine.phases, routine.guide) if routine else (written, None)
    check_length(table, sum(phase.span[1] if phase.span else phase.knots for phase in phases))
    goal = read_goal(table, robot, terrain, start, guide, any(phases[-1].contacts))
    if adrift and (goal.position != start.position[:2]).any():
        table.fail("goal: with no contact the robot can turn but not travel; remove position")
    own = read_waypoints(table, phases, start, routine.ends if routine else range(1, len(phases) + 1))

    defaults = asdict(Margins())
    margins = table.table("margins", defaults)
    motion = Motion(
        name=table.text("name", path.stem),
        source=str(path),
        robot=robot,
        phases=phases,
        start=start,
        goal=goal,
        guide=guide,
        terrain=terrain,
        terrain_record=terrain_record,
        gravity=gravity,
        friction=table.number("friction", Motion.friction, 0.05, 3),
        ellipsoid=table.flag("ellipsoid", False),
        margins=Margins(**{key: margins.number(key, default, 0.3, 1) for key, default in defaults.items()}),
    )
    waypoints = {motion.knot_of(point): point for point in (*(routine.waypoints if routine else ()), *own)}
    return replace(motion, waypoints=tuple(point for _, point in sorted(waypoints.items())))


def _items(table: Table, files: tuple[Path, ...], robot: Robot) -> list[Phase | list[Entry]]:
    """For each `[[phase]]`, the plain phase that it is, or the gaits, manoeuvres and clips that it stands for."""
    if "gait" in table:
        if "phase" in table:
            table.fail(f"it has both [gait] and [[phase]]; write the gait as one of the phases, like this:{_ROUTINE}")
        gait, keys = table.table("gait", ("name", *GAIT_KEYS)), ("name", *GAIT_KEYS)
        to_goal = goal_as_travel(table, robot, read_terrain(table, files[-1].parent)[0]) if "goal" in table else {}
        return [[read_gait(Table(gait.data | to_goal, gait.where, keys), "name", robot)]]
    known = (*PHASE_KEYS, *(key for keys in _ENTRY_KEYS.values() for key in keys))
    items, entries = [], 0
    for entry in table.tables("phase", known):
        items.append(item := _item(entry, files, robot))
        entries += len(item) if isinstance(item, list) else 0
        if entries > _MOST_ENTRIES:
            table.fail(f"it has more than {_MOST_ENTRIES} gaits, motions and clips; shorten or split it")
    if not items:
        table.fail(
            "no [goal], no [[phase]] and no [gait]; add one, or start from a built-in motion with `capriole new`"
        )
    return items


def _item(entry: Table, files: tuple[Path, ...], robot: Robot) -> Phase | list[Entry]:
    kind = next((key for key in _ENTRY_KEYS if key in entry), None)
    keys = _ENTRY_KEYS[kind] if kind else PHASE_KEYS
    for key in entry.data:
        if key not in keys:
            owner = next((f"`{name} = …`" for name, own in _ENTRY_KEYS.items() if key in own[1:]), "a phase of its own")
            entry.fail(f"{key} does not go with {kind or ' and '.join(keys)}; it needs {owner}")
    if kind == "gait":
        return [read_gait(entry, "gait", robot)]
    if kind == "mocap":
        return [read_fitted_clip(entry, files[-1].parent, robot)]
    if kind is None:
        return read_phase(entry)
    name = entry.text("motion")
    try:
        return _included(motion_path(name, files[-1].parent), files, robot)
    except InputError as error:
        if len(files) > NAMED_NESTING:
            raise
        entry.fail(str(error))


def _included(path: Path, files: tuple[Path, ...], robot: Robot) -> list[Entry]:
    if path.resolve() in [file.resolve() for file in files]:
        raise InputError(f"{path} includes itself; name another motion")
    if len(files) >= MAX_NESTING:
        raise InputError(f"{path}: more than {MAX_NESTING} motions include one another; list them in one file")
    table, files = Table(read_toml(path), str(path), _KEYS), (*files, path)
    if left := [key for key in ("terrain", "payload", "gravity") if key in table]:
        warn(f"{files[0]}: {path.name} comes without its {' and '.join(left)}; write what you need in {files[0].name}")
    if _is_goal_alone(table):
        return [Manoeuvre.of(next(_to_goal(table, path, robot)))]
    items = _items(table, files, robot)
    has_places = "waypoint" in table or ("goal" in table and "gait" not in table)  # a [gait] takes it as its travel
    if has_places or all(isinstance(item, Phase) for item in items):
        return [Manoeuvre.of(_motion(table, files, robot))]
    return _entries(items)[0]


def _entries(items: list[Phase | list[Entry]]) -> tuple[list[Entry], list[tuple[int, int]]]:
    """Each run of plain phases becomes one manoeuvre. An item ends so many phases before the end of such an entry."""
    entries: list[Entry] = []
    ends = []
    for _, group in groupby(items, key=lambda item: isinstance(item, Phase) or id(item)):
        run = list(group)
        phases = tuple(item for item in run if isinstance(item, Phase))
        entries += run[0] if isinstance(run[0], list) else [Manoeuvre(phases, written=True)]
        ends += [(len(entries) - 1, left) for left in reversed(range(len(run)))]
    return entries, ends


def _routine(table: Table, items: list[Phase | list[Entry]], robot: Robot, terrain: Terrain, start: Start) -> Routine:
    """Its `ends` are those of the items. Plain phases make the turn that a later waypoint or the goal asks for."""
    entries, ends = _entries(items)
    routine = lay_out(entries, robot, terrain, start, table.where)
    for item, rpy in stated_angles(table, len(items)):
        latest = max((ends[i][0] for i in range(item) if isinstance(items[i], Phase)), default=None)
        if latest is not None and isinstance(entry := entries[latest], Manoeuvre):
            knot = sum(phase.knots for phase in routine.phases[: routine.ends[ends[item - 1][0]]])
            entries[latest] = replace(entry, turn=entry.turn + np.nan_to_num(rpy - routine.guide.rpy[knot]))
            routine = lay_out(entries, robot, terrain, start, table.where)
    return replace(routine, ends=tuple(routine.ends[entry] - left for entry, left in ends))


def _own_robot(table: Table, folder: Path) -> Robot:
    name = table.text("robot", "mini_cheetah")
    try:
        return load_robot(name, folder)
    except InputError as error:
        table.fail(f"robot: {error}")
