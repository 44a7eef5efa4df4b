"""Read a motion file. docs/motions.md lists the keys."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from capriole_common.conventions import EARTH_GRAVITY, Array
from capriole_common.errors import InputError, warn
from capriole_common.readers.table import Table, as_toml
from capriole_common.readers.text import MAX_NESTING, NAMED_NESTING, read_toml
from offline.motion.course import Chooser
from offline.motion.ducking import ducked, least_headroom
from offline.motion.fitted_clip import read_fitted_clip
from offline.motion.gaits import GAIT_KEYS, read_gait
from offline.motion.library import motion_path
from offline.motion.manoeuvre import Manoeuvre
from offline.motion.motion import Choice, Leap, Margins, Motion, Phase, Start
from offline.motion.phases import PHASE_KEYS, check_length, read_phase
from offline.motion.places import course_from, is_course, read_course
from offline.motion.poses import goal_as_travel, read_goal, read_start, read_waypoints, stated_angles
from offline.motion.routine import Entry, Routine, lay_out
from offline.motion.section import as_xy
from offline.motion.standing_jumps import standing_jump
from robots.description import load_robot, with_payload
from robots.robot import Robot
from robots.terrain import Terrain
from robots.terrain_spec import read_terrain, with_headroom

_SETTINGS = ("name", "robot", "payload", "gravity", "friction", "ellipsoid", "needs_pose", "margins")
_KEYS = (*_SETTINGS, "phase", "gait", "start", "goal", "waypoint", "terrain")
_ENTRY_KEYS = {
    "gait": ("gait", *GAIT_KEYS),
    "motion": ("motion",),
    "mocap": ("mocap", "frames", "feet", "hips", "mocap_robot"),
}
_MOST_ENTRIES = 200
_ROUTINE = '\n\n[[phase]]\ngait = "trot"\nspeed = 0.8\n\n[[phase]]\nmotion = "jump"'

_Ground = tuple[Terrain, list[dict[str, Any]]]  # with its record


def load_motion(motion: str | Path | Mapping[str, Any], robot: str | Path | None = None) -> Motion:
    """Read a built-in motion by name, a motion file, or a dict with such a file's keys.

    `robot`, a built-in name or a robot's file, replaces the motion's own. A dict's paths start from the current folder.
    """
    return read_motion(*motion_keys(motion), robot)


def motion_keys(motion: str | Path | Mapping[str, Any]) -> tuple[dict[str, Any], Path]:
    """As they are written, and their file."""
    path = Path("motion") if isinstance(motion, Mapping) else motion_path(motion)
    return as_toml(motion, str(path)) if isinstance(motion, Mapping) else read_toml(path), path


def read_motion(keys: dict[str, Any], path: Path, robot: str | Path | None) -> Motion:
    table = Table(keys, str(path), _KEYS)
    model = load_robot(robot) if robot else _own_robot(table, path.parent)
    if "payload" in table:
        model = with_payload(model, table.value("payload"), table.where)
    return _read(table, path, model, _ground(table, path, model), {}, first=True)


@dataclass(frozen=True, eq=False)
class _Context:
    """What a table is read with."""

    files: tuple[Path, ...]  # it ends with the table's own, after those that include it
    robot: Robot
    ground: _Ground
    chooser: Chooser
    warns: bool  # only the first reading of a file does


@dataclass(frozen=True, eq=False)
class _Course:
    """An entry whose moves are chosen once it is known where it begins."""

    table: Table
    files: tuple[Path, ...]


_Item = Phase | list[Entry | _Course]


def _ground(table: Table, path: Path, robot: Robot) -> _Ground:
    return with_headroom(*read_terrain(table, path.parent), least_headroom(robot), table.where)


def _read(
    table: Table, path: Path, robot: Robot, ground: _Ground, skipped: Mapping[int, int], first: bool = False
) -> Motion:
    """At each fork it passes over as many ways as `skipped` says."""
    context = _Context((path,), robot, ground, chooser := Chooser(skipped), warns=first)
    motion, tables = _course(table, context) if is_course(table) else (_motion(table, context), {})
    motion = ducked(motion)
    if not chooser.words:
        return motion

    def ways(record: list[dict[str, Any]]) -> Iterator[Motion]:
        other = _ground(Table({"terrain": record}, table.where, _KEYS), path, robot)
        yield (likeliest := _read(table, path, robot, other, {}))
        yield from likeliest.chosen.others(None) if likeliest.chosen else ()

    def others(place: Array | None) -> Iterator[Motion]:
        return chooser.other_ways(partial(_read, table, path, robot, ground), place, robot.leg_length)

    return replace(motion, chosen=Choice("; ".join(chooser.words), tables, chooser.hardest, ways, others))


def _course(table: Table, context: _Context) -> tuple[Motion, dict[str, Any]]:
    """With its moves written out, and the tables that they became."""
    route, tables = read_course(table, context.robot, context.ground[0], context.chooser)
    context.chooser.note(route.words, route.hardest())
    motion = _motion(Table(table.data | tables, table.where, _KEYS), context)
    return motion, {key: value for key, value in tables.items() if value}


def _motion(table: Table, context: _Context) -> Motion:
    path, robot, (terrain, terrain_record) = context.files[-1], context.robot, context.ground
    items = _items(table, context)
    written = tuple(item for item in items if isinstance(item, Phase))
    gravity = table.number("gravity", EARTH_GRAVITY, 0, 30)
    adrift = len(written) == len(items) and not any(any(phase.contacts) for phase in written)
    if adrift and gravity > 0:
        table.fail("no phase has a foot on the ground; add contacts, or set `gravity = 0` to float")
    first = items[0] if isinstance(items[0], Phase) else items[0][0]
    first = first.phases[0] if isinstance(first, Manoeuvre) else first
    start = read_start(table, robot, terrain, first.contacts if isinstance(first, Phase) else (True,) * 4, adrift)

    routine = None if len(written) == len(items) else _routine(table, items, context, start)
    phases, guide = (routine.phases, routine.guide) if routine else (written, None)
    check_length(table, sum(phase.span[1] if phase.span else phase.knots for phase in phases))
    goal = read_goal(table, robot, terrain, start, guide, any(phases[-1].contacts))
    if adrift and (goal.position != start.position[:2]).any():
        table.fail("goal: with no contact the robot can turn but not travel; remove position")
    own = read_waypoints(table, robot, terrain, phases, start, routine.ends if routine else range(1, len(phases) + 1))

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
        needs_pose=table.flag("needs_pose", False),
        margins=Margins(**{key: margins.number(key, default, 0.3, 1) for key, default in defaults.items()}),
    )
    if motion.needs_pose and terrain.is_flat and len(context.files) == 1:
        table.fail("needs_pose: on a level floor the robot flies wherever it stands; remove it, or add [[terrain]]")
    waypoints = {motion.knot_of(point): point for point in (*(routine.waypoints if routine else ()), *own)}
    return replace(motion, waypoints=tuple(point for _, point in sorted(waypoints.items())))


def _items(table: Table, context: _Context) -> list[_Item]:
    """For each `[[phase]]`, the plain phase that it is, or the gaits, manoeuvres and clips that it stands for."""
    if "gait" in table:
        if "phase" in table:
            table.fail(f"it has both [gait] and [[phase]]; write the gait as one of the phases, like this:{_ROUTINE}")
        gait, keys = table.table("gait", ("name", *GAIT_KEYS)), ("name", *GAIT_KEYS)
        to_goal = goal_as_travel(table, context.robot, context.ground[0]) if "goal" in table else {}
        return [[read_gait(Table(gait.data | to_goal, gait.where, keys), "name", context.robot)]]
    known = (*PHASE_KEYS, *(key for keys in _ENTRY_KEYS.values() for key in keys))
    items, entries = [], 0
    for entry in table.tables("phase", known):
        items.append(item := _item(entry, context))
        entries += len(item) if isinstance(item, list) else 0
        if entries > _MOST_ENTRIES:
            table.fail(f"it has more than {_MOST_ENTRIES} gaits, motions and clips; shorten or split it")
    if not items:
        table.fail(
            "no [goal], no [[phase]] and no [gait]; add one, or start from a built-in motion with `capriole new`"
        )
    return items


def _item(entry: Table, context: _Context) -> _Item:
    files, robot = context.files, context.robot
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
        return _included(motion_path(name, files[-1].parent), context)
    except InputError as error:
        if len(files) > NAMED_NESTING:
            raise
        entry.fail(str(error))


def _included(path: Path, context: _Context) -> list[Entry | _Course]:
    files = context.files
    if path.resolve() in [file.resolve() for file in files]:
        raise InputError(f"{path} includes itself; name another motion")
    if len(files) >= MAX_NESTING:
        raise InputError(f"{path}: more than {MAX_NESTING} motions include one another; list them in one file")
    table, files = Table(read_toml(path), str(path), _KEYS), (*files, path)
    if context.warns and (left := [key for key in ("terrain", "payload", "gravity") if key in table]):
        warn(f"{files[0]}: {path.name} comes without its {' and '.join(left)}; write what you need in {files[0].name}")
    if is_course(table):
        return [_Course(table, files)]
    context = replace(context, files=files, ground=_ground(table, path, context.robot))
    items = _items(table, context)
    has_places = "waypoint" in table or ("goal" in table and "gait" not in table)  # a [gait] takes it as its travel
    if has_places or all(isinstance(item, Phase) for item in items):
        return [Manoeuvre.of(_motion(table, context))]
    return _entries(items)[0]


def _entries(items: list[_Item]) -> tuple[list[Entry | _Course], list[tuple[int, int]]]:
    """Each run of plain phases becomes one manoeuvre. An item ends so many phases before the end of such an entry."""
    entries: list[Entry | _Course] = []
    ends = []
    for _, group in groupby(items, key=lambda item: isinstance(item, Phase) or id(item)):
        run = list(group)
        phases = tuple(item for item in run if isinstance(item, Phase))
        entries += run[0] if isinstance(run[0], list) else [Manoeuvre(phases, written=True)]
        ends += [(len(entries) - 1, left) for left in reversed(range(len(run)))]
    return entries, ends


def _routine(table: Table, items: list[_Item], context: _Context, start: Start) -> Routine:
    """Its `ends` are those of the items. Plain phases make the turn that a later waypoint or the goal asks for."""
    (given, ends), robot, terrain = _entries(items), context.robot, context.ground[0]
    entries = _with_courses_chosen(table, given, context, start)
    routine = lay_out(entries, robot, terrain, start, table.where)
    for item, rpy in stated_angles(table, len(items)):
        latest = max((ends[i][0] for i in range(item) if isinstance(items[i], Phase)), default=None)
        if latest is not None and isinstance(entry := entries[latest], Manoeuvre):
            knot = sum(phase.knots for phase in routine.phases[: routine.ends[ends[item - 1][0]]])
            entries[latest] = replace(entry, turn=entry.turn + np.nan_to_num(rpy - routine.guide.rpy[knot]))
            routine = lay_out(entries, robot, terrain, start, table.where)
    return replace(routine, ends=tuple(routine.ends[entry] - left for entry, left in ends))


def _with_courses_chosen(table: Table, given: list[Entry | _Course], context: _Context, start: Start) -> list[Entry]:
    """Each course is chosen on the routine's own ground. So is a jump at an obstacle, once it has failed as written."""
    entries, chooser = list[Entry](), context.chooser
    robot, terrain = context.robot, context.ground[0]

    def end_of(laid: list[Entry]) -> tuple[complex, float]:
        if not laid:
            return complex(*start.position[:2]), float(start.rpy[2])
        guide = lay_out(laid, robot, terrain, start, table.where).guide
        return complex(*guide.position[-1]), float(guide.rpy[-1, 2])

    for entry in given:
        if isinstance(entry, Manoeuvre) and entries and "waypoint" not in table and not terrain.is_flat:
            stop = standing_jump(entries[-1], entry, end_of(entries[:-1]), robot, terrain)
            if stop and chooser.choose([(False, Leap()), (True, Leap())], stop.obstacle):
                entries[-1] = stop.approach
                place, yaw = end_of(entries)
                goal = {"position": as_xy((stop.landing - place) * np.exp(-1j * yaw)).tolist()}
                entry = _Course(Table({"goal": goal}, table.where, _KEYS), context.files)
            elif stop:
                chooser.note(
                    "the jump near x = {:.2f}, y = {:.2f} as it is written".format(*as_xy(stop.obstacle)), Leap()
                )
        if isinstance(entry, _Course):
            placed = Table(course_from(entry.table, *end_of(entries)), entry.table.where, _KEYS)
            entry = Manoeuvre.of(_course(placed, replace(context, files=entry.files))[0])
        entries.append(entry)
    return entries


def _own_robot(table: Table, folder: Path) -> Robot:
    name = table.text("robot", "mini_cheetah")
    try:
        return load_robot(name, folder)
    except InputError as error:
        table.fail(f"robot: {error}")
