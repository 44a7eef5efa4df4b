"""Lay gaits, manoeuvres and clips end to end as one motion, with the speed carried from each into the next."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from capriole_common.conventions import Array
from offline.motion.fitted_clip import FittedClip
from offline.motion.gaits import Gait, joining_trot
from offline.motion.joining import joining_steps
from offline.motion.manoeuvre import Manoeuvre, moved
from offline.motion.motion import STEP, Guide, Phase, Start, Waypoint, contact_of, phases_of
from offline.motion.obstacles import nearest_obstacle
from offline.motion.section import Section, as_xy
from robots.robot import Robot
from robots.terrain import Terrain

Entry = Gait | Manoeuvre | FittedClip

_ONE_PUSH = 0.2  # natural units: the speed that a take-off gives from rest, or that a landing takes away
_LONGEST_FLIGHT = 2.2  # natural units of time, to which a flight may be lengthened
_SETTLING = 30  # knots on four feet
_FITTING_PASSES = 3  # of an approach to its obstacle


@dataclass(frozen=True, eq=False)
class Routine:
    phases: tuple[Phase, ...]
    guide: Guide
    waypoints: tuple[Waypoint, ...]
    ends: tuple[int, ...]  # for each entry, the number of its last phase


def lay_out(entries: Sequence[Entry], robot: Robot, terrain: Terrain, start: Start, where: str) -> Routine:
    """`where` opens any error message."""
    enter = complex(*start.velocity[:2]) * np.exp(-1j * start.rpy[2])
    joined, places = _with_joining_strides(entries, enter, robot, where)
    velocities = _velocities(joined, enter, robot)

    def section(index: int) -> Section:
        entry, (first, last) = joined[index], velocities[index]
        if isinstance(entry, Gait):
            return entry.section(first, last, index == 0 and not enter, index == len(joined) - 1)
        if isinstance(entry, Manoeuvre):
            return entry.section(first, robot.leg_length, robot.units.time)
        return entry.section

    def laid(count: int) -> Routine:
        sections = [section(index) for index in range(count)]
        return _concatenated(sections, [first for first, _ in velocities[:count]], robot, terrain, start)

    for index, (approach, jump) in enumerate(pairwise(joined) if not terrain.is_flat else ()):
        if isinstance(approach, Gait) and isinstance(jump, Manoeuvre) and approach.velocity and velocities[index][1]:
            for _ in range(_FITTING_PASSES):
                flight = _first_flight(laid(index + 2), len(jump.phases))
                if obstacle := nearest_obstacle(terrain, flight, robot):
                    seconds = min(obstacle.flight / abs(velocities[index][1]), _LONGEST_FLIGHT * robot.units.time)
                    approach, jump = approach.lengthened(obstacle.ahead), jump.flying(round(seconds / STEP))
                    joined[index : index + 2] = approach, jump
    routine = laid(len(joined))
    return replace(routine, ends=tuple(routine.ends[place] for place in places))


def _first_flight(routine: Routine, phases: int) -> Array:
    """The level positions in the first flight of a routine's last so many phases."""
    ends = np.cumsum([0, *(phase.knots for phase in routine.phases)])
    index = next(index for index in range(-phases, 0) if not any(routine.phases[index].contacts))
    return routine.guide.position[ends[index - 1] : ends[index] + 1] @ [1, 1j]


def _with_joining_strides(
    entries: Sequence[Entry], enter: complex, robot: Robot, where: str
) -> tuple[list[Entry], list[int]]:
    """The entries, with a trot wherever two cannot meet directly, and the place of each given one among them."""
    joined: list[Entry] = []
    places, running = [], enter
    for index, (before, after) in enumerate(zip([None, *entries], [*entries, None], strict=True)):
        if isinstance(before, Gait | FittedClip):
            running = before.velocity if isinstance(before, Gait) else before.leave
        if isinstance(before, FittedClip) and not isinstance(after, Gait):
            joined.append(joining_trot(before.leave, robot, where))
        elif isinstance(after, FittedClip) and not isinstance(before, Gait):
            joined.append(joining_trot(after.enter, robot, where))
        elif running and isinstance(before, Manoeuvre) and isinstance(after, Manoeuvre):
            runs_on = not all(isinstance(entry, Manoeuvre) for entry in entries[index:])
            if runs_on and before.top_speed(robot.leg_length) and after.top_speed(robot.leg_length):
                joined.append(joining_trot(running, robot, where))
        if after is not None:
            places.append(len(joined))
            joined.append(after)
    return joined, places


def _velocities(entries: list[Entry], enter: complex, robot: Robot) -> list[tuple[complex, complex]]:
    """How fast each entry is entered and left. Clips keep their own speeds, jumps keep their momentum, gaits adapt."""
    fixed: dict[int, tuple[complex, complex]] = {-1: (0j, enter), len(entries): (0j, 0j)}
    cruise = {index: entry.velocity for index, entry in enumerate(entries) if isinstance(entry, Gait)}
    for index, entry in enumerate(entries):
        if isinstance(entry, FittedClip):
            fixed[index] = entry.enter, entry.leave
        elif isinstance(entry, Manoeuvre):
            turn, top = np.exp(1j * entry.turn[2]), entry.top_speed(robot.leg_length)
            before, after = cruise.get(index - 1, 0j), cruise.get(index + 1, 0j) * turn
            if index == 0 and enter:
                carried = enter
            elif index - 1 in cruise and index + 1 in cruise:
                carried = (before + after) / 2
            else:
                carried, top = before + after, min(top, _ONE_PUSH * robot.units.speed)
            carried = carried * min(1.0, top / abs(carried)) if abs(carried) > 1e-6 else 0j
            fixed[index] = carried, carried / turn

    def between(index: int) -> complex:
        if index - 1 in fixed or index in fixed:
            return fixed[index - 1][1] if index - 1 in fixed else fixed[index][0]
        slower, faster = sorted((cruise[index - 1], cruise[index]), key=abs)
        return slower if (slower.conjugate() * faster).real >= 0 else 0j

    return [fixed.get(index) or (between(index), between(index + 1)) for index in range(len(entries))]


def _concatenated(
    sections: list[Section], velocities: list[complex], robot: Robot, terrain: Terrain, start: Start
) -> Routine:
    """`velocities` are those at which the sections are entered."""
    phases: list[Phase] = []
    waypoints: list[Waypoint] = []
    standing = robot.stand_points[None, :, 3]
    position, rpy = [np.array([complex(*start.position[:2])])], [_level(start.rpy)[None]]
    posture, loose, carried, ends = [standing], [np.ravel(sections[0].loose)[:1]], [np.zeros(1)], []
    crouch = [np.zeros(1)]

    def append(section: Section) -> None:
        origin, base, knots = position[-1][-1], _level(rpy[-1][-1]), len(section.position) - 1
        ground = max(float(terrain.height(as_xy(origin))), 0.0)
        waypoints.extend(moved(p, origin, base, ground, len(phases) + (p.phase or 0)) for p in section.waypoints)
        phases.extend(section.phases)
        position.append(origin + section.position[1:] * np.exp(1j * base[2]))
        rpy.append(base + section.rpy[1:])
        posture.append(standing.repeat(knots, axis=0) if section.posture is None else section.posture[1:])
        crouch.append(np.broadcast_to(section.crouch, knots + 1)[1:])
        loose.append(np.broadcast_to(section.loose, knots + 1)[1:])
        carried.append(np.broadcast_to(section.carried, knots + 1)[1:] * np.exp(1j * base[2]))

    if velocities[0] and not np.any(sections[0].carried):
        append(_coasting(np.ones((2, 4), dtype=bool), velocities[0]))
    for before, section, velocity in zip([None, *sections], sections, velocities, strict=False):
        if before and not velocity and _rests_between(before, section):
            phases[-1] = replace(phases[-1], ends_at_rest=True)
        elif phases:
            steps = joining_steps(contact_of(phases), section.contact, abs(velocity), robot.units)
            if len(steps):
                append(_coasting(steps, velocity))
        append(section)
        ends.append(len(phases))
    guide = Guide(
        position=as_xy(np.concatenate(position)),
        rpy=np.concatenate(rpy),
        posture=np.concatenate(posture) + np.concatenate(crouch)[:, None, None] * [0, 0, 1],
        crouch=np.concatenate(crouch),
        loose=np.concatenate(loose),
        carried=as_xy(np.concatenate(carried)),
    )
    return Routine(tuple(phases), guide, tuple(p for p in waypoints if p.phase != len(phases)), tuple(ends))


def _rests_between(before: Section, after: Section) -> bool:
    """Beside a section that goes from rest to rest, if the other stands for long enough to stop or to set off."""
    sides = (before, before.contact[::-1]), (after, after.contact)
    standing = all(contact[: 1 if section.rest_to_rest else _SETTLING].all() for section, contact in sides)
    return standing and (before.rest_to_rest or after.rest_to_rest)


def _coasting(contact: Array, velocity: complex) -> Section:
    knots = np.arange(len(contact) + 1)
    return Section(phases_of(contact), velocity * STEP * knots, np.zeros((len(knots), 3)), carried=velocity)


def _level(rpy: Array) -> Array:
    """The level attitude with this heading and as many whole turns of roll and pitch."""
    return np.append(2 * np.pi * np.round(rpy[:2] / (2 * np.pi)), rpy[2])
