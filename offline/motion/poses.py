"""Read `[start]`, `[goal]` and `[[waypoint]]`, and stand the robot on the terrain there."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from capriole_common import rotations
from capriole_common.conventions import JOINTS, LEGS, Array
from capriole_common.readers.table import Table
from offline.constraints.footholds import find_foothold, nominal_feet, resting_height
from offline.constraints.limits import MIN_NORMAL_Z
from offline.motion.motion import STEP, Goal, Guide, Phase, Start, Waypoint, contact_of
from offline.motion.phases import steps
from robots.kinematics import reach
from robots.robot import Robot
from robots.terrain import EXTENT, Terrain

_POSE_KEYS = ("position", "rpy_deg", "yaw_deg")
GOAL_KEYS, WAYPOINT_KEYS = (*_POSE_KEYS, "height"), ("time", "after_phase", *_POSE_KEYS, *LEGS)
_MAX_ANGLE = 1e5  # degrees
_NEAR_FOOTHOLD = 0.3  # leg lengths
_GIVEN_HEIGHT = 0.025  # m by which the z of a foothold may be off
_FLOAT_HEIGHT = 3.0  # leg lengths: clear of the ground whichever way the legs point


def read_start(motion: Table, robot: Robot, terrain: Terrain, standing: tuple[bool, ...], floating: bool) -> Start:
    table = motion.table("start", (*_POSE_KEYS, "height", "joints", "velocity"))
    velocity = np.append(table.vector("velocity", (2, 3), [0, 0], -20, 20), 0.0)[:3]
    if floating and velocity.any():
        table.fail("with no contact the robot can turn but not travel; remove velocity")
    return replace(_start_pose(table, robot, terrain, standing, floating), velocity=velocity)


def _start_pose(table: Table, robot: Robot, terrain: Terrain, standing: tuple[bool, ...], floating: bool) -> Start:
    xy = table.vector("position", (2,), [0, 0], -EXTENT / 2, EXTENT / 2)
    rpy = _standing_rpy(table, robot, terrain, xy, 0.0)
    turn = rotations.from_rpy(rpy)
    height = table.number("height", _FLOAT_HEIGHT * robot.leg_length if floating else robot.stand_height, 0.01, 20)
    joints = np.resize(table.vector("joints", (3, 12), robot.stand), 12)
    if (outside := (joints < robot.lower) | (joints > robot.upper)).any():
        j = outside.argmax()
        table.fail(
            f"joints puts {JOINTS[j]} at {joints[j]:g}; keep it from {robot.lower[j]:g} to {robot.upper[j]:g} rad"
        )
    if not any(standing):
        return Start(np.append(xy, max(float(terrain.height(xy)), 0.0) + height), rpy, joints)

    if "joints" in table:
        if "height" in table:
            table.fail("joints already fix the height of a standing robot; give one or the other")
        feet = robot.leg_points(np.concatenate([xy, [0], turn, joints]))[list(standing), 3]
        lift = resting_height(robot, terrain, feet) - feet[:, 2]
        if np.ptp(lift) > 1e-3 or terrain.is_gap(feet).any():
            table.fail("with these joints the standing feet do not all reach the ground; give height instead")
        return Start(np.append(xy, lift.mean()), rpy, joints)

    feet = footholds_at(table, robot, terrain, xy, rpy[2])
    position = np.append(xy, feet[:, 2].mean() - robot.foot_radius + height)
    q = reach(robot, np.concatenate([position, turn, joints]), feet, iterations=30)
    if np.abs(robot.leg_points(q)[:, 3] - feet).max() > 1e-5:
        spans = np.linalg.norm(feet - robot.leg_points(q)[:, 1], axis=1)
        table.fail(_out_of_reach(robot, q, feet, height, too_low=spans.mean() < _standing_span(robot)))
    return Start(position, rpy, q[7:])


def _standing_span(robot: Robot) -> float:
    """From a hip to its foot."""
    return float(np.linalg.norm(robot.stand_points[:, 3] - robot.stand_points[:, 1], axis=1).mean())


def _out_of_reach(robot: Robot, q: Array, feet: Array, height: float, too_low: bool) -> str:
    """What to say of a start whose legs cannot put the feet there, with the nearest height at which they can."""
    fault = "it is too low: the legs cannot fold so far" if too_low else "the feet cannot reach the ground"
    for other in np.linspace(height, robot.stand_height, 40).round(3):
        moved = np.concatenate([q[:2], [q[2] + other - height], q[3:7], robot.stand])
        if np.abs(robot.leg_points(reach(robot, moved, feet, iterations=30))[:, 3] - feet).max() <= 1e-5:
            return f"{fault}. The nearest `height` that they can take is {other:g}"
    return f"{fault}. Change its height, angles or position"


def read_goal(motion: Table, robot: Robot, terrain: Terrain, start: Start, guide: Guide | None, lands: bool) -> Goal:
    table = motion.table("goal", GOAL_KEYS)
    xy = start.position[:2] + table.vector("position", (2,), [0, 0], -100, 100)
    if guide and "position" not in table:
        xy = guide.position[-1]
    rpy = _standing_rpy(table, robot, terrain, xy, guide.rpy[-1, 2] if guide else start.rpy[2])
    if guide and "rpy_deg" not in table:
        rpy[:2] += guide.rpy[-1, :2]
    if lands:
        footholds_at(table, robot, terrain, xy, rpy[2])
    return Goal(xy, rpy, table.number("height", robot.stand_height, 0.01, 2 * robot.leg_length))


def is_posed(robot: Robot, terrain: Terrain, goal: Goal) -> bool:
    """Whether the goal asks for another height or tilt than that of standing there."""
    standing = standing_rpy(robot, terrain, goal.position, goal.rpy[2])
    tilted = np.abs(np.sin((goal.rpy - standing) / 2)).max() > 0.1
    return bool(tilted or abs(goal.height - robot.stand_height) > 0.05 * robot.leg_length)


def goal_as_travel(motion: Table, robot: Robot, terrain: Terrain) -> dict[str, Any]:
    """The keys with which `[gait]` ends at `[goal]`, if that gives a place or angles."""
    if not any(key in motion.table("goal", GOAL_KEYS) for key in _POSE_KEYS):
        return {}
    start = read_start(motion, robot, terrain, (True,) * 4, False)
    goal = read_goal(motion, robot, terrain, start, None, True)
    travel = complex(*goal.position - start.position[:2]) * np.exp(-1j * start.rpy[2])
    return {"travel": [float(travel.real), float(travel.imag)], "turn_deg": float(np.degrees(goal.rpy - start.rpy)[2])}


def stated_angles(motion: Table, items: int) -> Iterator[tuple[int, Array]]:
    """The number of a `[[phase]]` and the angles that are asked for at its end. NaN stands for any angle."""
    waypoints = [table for table in motion.tables("waypoint", WAYPOINT_KEYS) if "after_phase" in table]
    poses = [(table.integer("after_phase", None, 1, items), table) for table in waypoints]
    for number, table in [*sorted(poses, key=lambda pose: pose[0]), (items, motion.table("goal", GOAL_KEYS))]:
        if (rpy := given_rpy(table)) is not None:
            yield number, rpy if "rpy_deg" in table else np.array([np.nan, np.nan, rpy[2]])


def read_waypoints(
    motion: Table, robot: Robot, terrain: Terrain, phases: tuple[Phase, ...], start: Start, last_phases: Sequence[int]
) -> tuple[Waypoint, ...]:
    """`last_phases` has the number of the last of `phases` that each of the file's `[[phase]]` tables gave."""
    ends = np.cumsum([phase.knots for phase in phases])
    waypoints: dict[int, Waypoint] = {}
    contact, footholds = contact_of(phases), dict[tuple[int, int], Array]()
    for table in motion.tables("waypoint", WAYPOINT_KEYS):
        if ("time" in table) == ("after_phase" in table):
            table.fail("give either `time` in seconds or `after_phase`, the number of the phase that it ends")
        if "time" in table and any(phase.span for phase in phases):
            table.fail("a phase's duration is a range, so a time is ambiguous; use `after_phase`")
        knot = steps(table, "time", table.number("time")) if "time" in table else None
        phase = None if knot else last_phases[table.integer("after_phase", None, 1, len(last_phases)) - 1]
        at = knot or int(ends[(phase or 1) - 1])
        if at >= ends[-1]:
            table.fail(f"it is not before the motion's end at {ends[-1] * STEP:g} s; move it earlier, or use [goal]")
        if at in waypoints:
            table.fail("another waypoint has the same time; merge them")
        position = table.vector("position", (2, 3), None, -100, 100) if "position" in table else np.zeros(0)
        position[:2] += start.position[: min(len(position), 2)]
        rpy = given_rpy(table)
        feet = {}
        for leg, name in ((leg, name) for leg, name in enumerate(LEGS) if name in table):
            stands = contact[at - 1 : at + 1, leg].any()
            feet[leg] = table.vector(name, (2, 3) if stands else (3,), None, -100, 100)
            feet[leg][:2] += start.position[:2]
            if stands:
                steps_before = int(np.count_nonzero(contact[1 : at + 1, leg] > contact[:at, leg]))
                if not steps_before:
                    table.fail(
                        f"{name} stands at {at * STEP:g} s where it started; lift it first, in a phase without it"
                    )
                feet[leg] = _given_foothold(table, name, robot, terrain, feet[leg])
                if (footholds.setdefault((leg, steps_before), feet[leg]) != feet[leg]).any():
                    table.fail(f"another waypoint puts {name} elsewhere, and it takes no step between; remove one")
        if rpy is None and not position.size and not feet:
            table.fail("it fixes nothing; give position, rpy_deg or a foot, such as `FR = [x, y, z]`")
        waypoints[at] = Waypoint(knot, phase, position, rpy, feet)
    return tuple(waypoint for _, waypoint in sorted(waypoints.items()))


def _given_foothold(table: Table, name: str, robot: Robot, terrain: Terrain, given: Array) -> Array:
    """The centre of a foot that stands there. A z, if it is given, may be the ground's or that centre's."""
    if terrain.is_gap(given) or terrain.normal(given)[2] < MIN_NORMAL_Z:
        table.fail(f"{name} would stand over a gap, or on more than 60°; move it on to solid ground")
    ground, centre = float(terrain.height(given)), float(resting_height(robot, terrain, given))
    if len(given) == 3 and not ground - _GIVEN_HEIGHT <= given[2] <= centre + _GIVEN_HEIGHT:
        table.fail(
            f"{name} stands then, and the ground there is at z = {ground:.3g}; give only its x and y, or choose a "
            "time when it is in the air"
        )
    return np.append(given[:2], centre)


def given_rpy(table: Table) -> Array | None:
    if "rpy_deg" in table and "yaw_deg" in table:
        table.fail("give rpy_deg or yaw_deg, not both")
    if "yaw_deg" in table:
        return np.radians([0, 0, table.number("yaw_deg", None, -_MAX_ANGLE, _MAX_ANGLE)])
    return np.radians(table.vector("rpy_deg", (3,), None, -_MAX_ANGLE, _MAX_ANGLE)) if "rpy_deg" in table else None


def _standing_rpy(table: Table, robot: Robot, terrain: Terrain, xy: Array, yaw: float) -> Array:
    """The angles as given. With only a yaw, or nothing, the trunk lies parallel to the ground under its feet."""
    given = given_rpy(table)
    if given is not None and "rpy_deg" in table:
        return given
    return standing_rpy(robot, terrain, xy, yaw if given is None else given[2])


def can_stand(robot: Robot, terrain: Terrain, xy: Array, yaw: float) -> bool:
    """Whether each foot has a foothold near its usual place."""
    wishes = nominal_feet(robot, xy, yaw)
    footholds = (find_foothold(robot, terrain, wish) for wish in wishes)
    return all(
        foothold and np.linalg.norm(foothold.point[:2] - wish) < _NEAR_FOOTHOLD * robot.leg_length
        for foothold, wish in zip(footholds, wishes, strict=True)
    )


def standing_rpy(robot: Robot, terrain: Terrain, xy: Array, yaw: float) -> Array:
    """The angles of a trunk that lies parallel to the ground under its feet."""
    feet = nominal_feet(robot, xy, yaw)
    if terrain.is_flat or terrain.is_gap(feet).any():
        return np.array([0, 0, yaw])
    plane = np.column_stack([robot.stand_points[:, 3, :2], np.ones(4)])
    forward, leftward, _ = np.linalg.lstsq(plane, terrain.height(feet))[0]
    return np.array([np.arctan(leftward), -np.arctan(forward), yaw]).round(12)


def footholds_at(table: Table, robot: Robot, terrain: Terrain, xy: Array, yaw: float) -> Array:
    wishes = nominal_feet(robot, xy, yaw)
    place = f"x = {xy[0]:.3g}, y = {xy[1]:.3g}"
    if terrain.is_gap(xy) or terrain.is_gap(wishes).sum() > 2:
        table.fail(f"the position {place} is over a gap; move it on to solid ground")
    footholds = [find_foothold(robot, terrain, wish) for wish in wishes]
    for leg, foothold in zip(LEGS, footholds, strict=True):
        if foothold is None:
            table.fail(f"at {place} the foot {leg} is over a gap or on ground too rough to stand on; move the position")
    return np.array([foothold.point for foothold in footholds if foothold])
