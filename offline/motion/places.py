"""Read a course: a motion that gives places and no contacts. Its moves become the tables of an ordinary motion."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from capriole_common.conventions import EARTH_GRAVITY, LEGS
from capriole_common.readers.table import Table
from offline.motion.course import Chooser, Place, choose_route
from offline.motion.poses import GOAL_KEYS, WAYPOINT_KEYS, footholds_at, given_rpy, is_posed, read_goal, read_start
from offline.motion.route import Route
from offline.motion.section import as_xy
from robots.robot import Robot
from robots.terrain import Terrain

_MOST_PLACES = 40


def is_course(motion: Table) -> bool:
    return ("goal" in motion or "waypoint" in motion) and "phase" not in motion and "gait" not in motion


def read_course(motion: Table, robot: Robot, terrain: Terrain, chooser: Chooser) -> tuple[Route, dict[str, Any]]:
    """The route, and the tables that take the place of the file's own."""
    if motion.number("gravity", EARTH_GRAVITY, 0, 30) == 0:
        motion.fail("with no gravity the contacts are not chosen for you; add [[phase]] tables")
    start, waypoints = read_start(motion, robot, terrain, (True,) * 4, False), motion.tables("waypoint", WAYPOINT_KEYS)
    if len(waypoints) > _MOST_PLACES:
        motion.fail(f"it has more than {_MOST_PLACES} places to pass; shorten or split it")
    places = list(_places(waypoints, robot, terrain, complex(*start.position[:2])))
    if "goal" not in motion:
        motion.fail("a course ends at its goal; write the last [[waypoint]] as [goal]")
    goal = read_goal(motion, robot, terrain, start, None, True)
    route = choose_route(robot, terrain, start, places, goal, is_posed(robot, terrain, goal), chooser)
    tables, given = route.tables(), motion.table("goal", GOAL_KEYS).data
    if turns := round((route.rpy[2] - goal.rpy[2]) / (2 * np.pi)):
        tables["goal"] = given | _angles(given, start.rpy[2], 2 * np.pi * turns)
    return route, tables


def course_from(course: Table, place: complex, yaw: float) -> dict[str, Any]:
    """The `start`, `waypoint` and `goal` of the same course, begun at this place and heading."""
    own = given_rpy(course.table("start", course.data.get("start", {})))
    own_yaw = 0.0 if own is None else float(own[2])

    def turned(table: Table) -> dict[str, Any]:
        points = {key: table.vector(key, (2, 3), None, -100, 100) for key in ("position", *LEGS) if key in table}
        for point in points.values():
            point[:2] = as_xy(complex(*point[:2]) * np.exp(1j * (yaw - own_yaw)))
        angles = {} if given_rpy(table) is None else _angles(table.data, own_yaw, yaw - own_yaw)
        return table.data | {key: point.tolist() for key, point in points.items()} | angles

    start = {"position": as_xy(place).tolist(), "yaw_deg": float(np.degrees(yaw))}
    goal = {"goal": turned(course.table("goal", GOAL_KEYS))} if "goal" in course else {}
    return {"start": start, "waypoint": list(map(turned, course.tables("waypoint", WAYPOINT_KEYS))), **goal}


def _angles(pose: dict[str, Any], default_yaw: float, turn: float) -> dict[str, Any]:
    """The key that gives this pose's angles, with so much more yaw."""
    if "rpy_deg" in pose:
        return {"rpy_deg": np.add(pose["rpy_deg"], [0, 0, np.degrees(turn)]).round(9).tolist()}
    return {"yaw_deg": round(float(pose.get("yaw_deg", np.degrees(default_yaw)) + np.degrees(turn)), 9)}


def _places(waypoints: list[Table], robot: Robot, terrain: Terrain, origin: complex) -> Iterator[Place]:
    for table in waypoints:
        for key in ("time", "after_phase"):
            if key in table:
                table.fail(f"with no [[phase]] the planner chooses the timing; remove `{key}`, or add [[phase]] tables")
        if "rpy_deg" in table or len(position := table.vector("position", (2, 3), None, -100, 100)) > 2:
            table.fail("the robot stands at a place that it passes; give only x and y, and perhaps `yaw_deg`")
        place, rpy = origin + complex(*position), given_rpy(table)
        footholds_at(table, robot, terrain, as_xy(place), 0.0 if rpy is None else rpy[2])
        yield Place(
            place, None if rpy is None else float(rpy[2]), {leg: table.value(leg) for leg in LEGS if leg in table}
        )
