"""Check the poses that a motion states, by geometry alone. That is quick and exact, so it comes before any solver."""

from collections.abc import Iterator
from itertools import compress, product
from typing import NoReturn

import numpy as np
import pinocchio as pin

from capriole_common import rotations
from capriole_common.conventions import LEGS, Array
from offline.audit.task import depth_inside
from offline.constraints import limits
from offline.constraints.clearance import wireframe_clearance
from offline.motion.motion import STEP, Goal, Motion
from offline.refusal.causes import PlanError
from robots.kinematics import reach, wireframe_in_world

_ONLY_FEET = "only feet may touch the ground"
_TOUCHING = 1e-3  # m: no deeper than this, a point is on the ground and not in it
_BALANCE = 0.08  # leg lengths from the CoM to the line between two feet
_SHARES = 1, 61, 16, 9  # the values that are tried of each of a goal's keys, by how many it gives
_DISC = np.array([(r * np.cos(a), r * np.sin(a)) for r in np.linspace(0, 1, 11) for a in np.arange(16) * np.pi / 8])


def refuse_out_of_reach(motion: Motion) -> None:
    """Raise `PlanError` if the start, a waypoint or the goal is a pose that the robot cannot take."""
    if motion.adrift or not motion.start_given:
        return
    _check_start(motion)
    for point in motion.waypoints:
        knot = motion.knot_of(point)
        if point.position.size == 3 and point.rpy is not None:
            standing = motion.contact[knot - 1] | motion.contact[knot]
            _check_ground(motion, f"at the waypoint at {knot * STEP:g} s", point.position, point.rpy, standing)
    if motion.contact.all():
        _check_planted_goal(motion)


def _refuse(motion: Motion, text: str, limit: str) -> NoReturn:
    raise PlanError(f"{motion.source}: no feasible plan: {text}", limit=limit, advised=True)


def _check_start(motion: Motion) -> None:
    """A robot that starts with no foot down must not fall on its trunk before one lands."""
    start, knots = motion.start, int(motion.contact.any(axis=1).argmax())
    heights = _heights(motion, q := np.concatenate([start.position, rotations.from_rpy(start.rpy), start.joints]))
    time, radius = knots * STEP, np.linalg.norm(motion.robot.trunk_size) / 2
    end = start.position + time * start.velocity - [0, 0, motion.gravity / 2 * time**2]
    if heights.min() < -_TOUCHING:
        text = f"the {_part(motion, heights.argmin())} starts {-1e3 * heights.min():.0f} mm inside the ground"
        fix = "Raise `height` under [start], or move its `position` away from the terrain"
        _refuse(motion, f"{text}, and {_ONLY_FEET}. {fix}", "ground clearance")
    points = wireframe_in_world(motion.robot, q[None])[0]
    if (points[:, 2] + motion.robot.wireframe.radius > motion.terrain.ceiling(points)).any():
        fix = "Move `position` under [start] away from it, or give a lower `height` there"
        _refuse(motion, f"the robot starts in an overhang, or on top of one. {fix}", "ground clearance")
    if knots and end[2] + radius < motion.terrain.height(end):
        text = f"with no contacts for the first {time:g} s the robot would lie or fall on its trunk, and {_ONLY_FEET}"
        _refuse(motion, f"{text}. Start it on its feet, or higher", "ground clearance")


def _check_ground(motion: Motion, when: str, position: Array, rpy: Array, standing: Array) -> None:
    """Each standing foot has some ground that it can reach and stand on."""
    robot, terrain = motion.robot, motion.terrain
    hips = position + robot.stand_points[:, 1] @ rotations.matrix(rotations.from_rpy(rpy)).T
    longest = 1.1 * robot.leg_length + robot.foot_radius
    for leg in np.flatnonzero(standing):
        places = hips[leg, :2] + longest * _DISC
        ground = np.column_stack([places, terrain.height(places)])
        firm = (terrain.normal(places)[:, 2] > 0.5) & ~terrain.is_gap(places) & (ground[:, 2] < hips[leg, 2])
        lacking = np.linalg.norm(ground - hips[leg], axis=1)[firm].min(initial=np.inf) - longest
        if lacking > 0:
            wall = "A foot stands on 60° at most, so not on a wall. " * bool(ground[:, 2].max() > hips[leg, 2])
            fix = f"Take {LEGS[leg]} out of those `contacts`, or move the waypoint's `position` nearer the ground"
            _refuse(motion, f"{when} the foot {LEGS[leg]} has no ground in reach. {wall}{fix}", "leg reach")


def _check_planted_goal(motion: Motion) -> None:
    """No foot ever moves, so the goal's pose fixes every joint."""
    if not (fault := _fault(motion, motion.goal)):
        return
    nearest, written = next((pair for pair in _nearer_goals(motion) if not _fault(motion, pair[0])), (None, ""))
    remedy = f"The nearest goal in reach has {written}" if nearest else "Add a step, or a jump"
    _refuse(motion, f"with no step the goal is out of reach: {fault}. {remedy}", "leg reach")


def _nearer_goals(motion: Motion) -> Iterator[tuple[Goal, str]]:
    """Goals between this one and standing at the start, the nearest first, and how each is written."""
    goal, start, robot = motion.goal, motion.start, motion.robot
    ways = start.position[:2] - goal.position, start.rpy - goal.rpy, robot.stand_height - goal.height
    sizes = np.array([np.linalg.norm(way) for way in ways]) * [1, robot.leg_length, 1]
    asked = sizes > 1e-6
    shares = product(*(np.linspace(0, 1, _SHARES[asked.sum()]) if each else [0.0] for each in asked))
    for share in sorted(shares, key=lambda share: float(np.linalg.norm(sizes * share))):
        travel = (goal.position + share[0] * ways[0] - start.position[:2]).round(3) + 0.0
        angles = np.degrees(goal.rpy + share[1] * ways[1]).round(1) + 0.0
        height = round(float(goal.height + share[2] * ways[2]), 3)
        keys = f"`position = {travel.tolist()}`", f"`rpy_deg = {angles.tolist()}`", f"`height = {height}`"
        yield Goal(start.position[:2] + travel, np.radians(angles), height), " and ".join(compress(keys, share))


def _fault(motion: Motion, goal: Goal) -> str | None:
    """What is wrong with this pose over the start's footholds, by the planner's own margins."""
    robot, start, size = motion.robot, motion.start, motion.robot.leg_length
    first = robot.leg_points(np.concatenate([start.position, rotations.from_rpy(start.rpy), start.joints]))
    feet = first[:, 3]
    position = np.append(goal.position, feet[:, 2].mean() - robot.foot_radius + goal.height)
    turn = rotations.from_rpy(goal.rpy)
    q = reach(robot, np.concatenate([position, turn, start.joints]), feet, iterations=30)
    legs = robot.leg_points(q)
    longest = max(motion.margins.reach * size, np.linalg.norm(first[:, 3] - first[:, 1], axis=1).max())
    if (stretch := np.linalg.norm(feet - legs[:, 1], axis=1)).max() > longest + 1e-6:
        return f"the leg {LEGS[stretch.argmax()]} would be too short"
    if (spare := _heights(motion, q) - wireframe_clearance(robot)).min() < -_TOUCHING:
        return f"the {_part(motion, spare.argmin())} would be too low, and {_ONLY_FEET}"
    room = np.minimum(q[7:] - robot.lower, robot.upper - q[7:]) - limits.ANGLE_MARGIN
    if room.min() < 0 or np.abs(legs[:, 3] - feet).max() > 1e-3:
        return f"the leg {LEGS[room.argmin() // 3]} would pass the range of its joints"
    depth = depth_inside(feet[[0, 1, 3, 2]], pin.centerOfMass(robot.model, robot.data, q))
    return "the robot would tip over" if depth < _BALANCE * size else None


def _heights(motion: Motion, q: Array) -> Array:
    """Of the surface at each point of the robot's wireframe, over the ground."""
    points = wireframe_in_world(motion.robot, q[None])[0]
    return points[:, 2] - motion.robot.wireframe.radius - motion.terrain.height(points)


def _part(motion: Motion, point: np.intp) -> str:
    wireframe = motion.robot.wireframe
    return motion.robot.part_names(wireframe.link[[point]], wireframe.point[[point]])[0]
