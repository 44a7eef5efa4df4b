"""Does the trajectory do what the motion asked?"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from capriole_common import rotations
from capriole_common.conventions import LEGS, Array
from offline.audit.report import ROUNDING, Check, worst
from robots.robot import Robot
from trajectories.trajectory import Trajectory

_BALANCE_ROOM = 0.02  # leg lengths


def task(plan: Trajectory) -> Iterator[Check]:
    motion = plan.meta["motion"]
    start = motion.get("start", {"rpy_deg": [0, 0, 0]})
    # Followed without a change of sign, a quaternion tells 180° from −180°, and 360° from none.
    turned = rotations.continuous(plan.q[:, 3:7], _quaternion(start))

    def turn_error(knot: int, pose: dict[str, Any]) -> float:
        if pose["rpy_deg"] is None:
            return 0.0
        return float(np.degrees(np.linalg.norm(rotations.difference(_quaternion(pose), turned[knot]))))

    def place_error(knot: int, position: Array) -> float:
        return 1e3 * float(np.linalg.norm(plan.q[knot, : len(position)] - position))

    goal, end = motion["goal"], plan.t[-1:]
    yield worst("final orientation", np.array([turn_error(-1, goal)]), 1, "°", end)
    if plan.contact.any():
        yield worst("final position", np.array([place_error(-1, plan.q[0, :2] + goal["position"])]), 10, "mm", end)
    if goal.get("at_rest", True):
        yield worst("final speed", np.linalg.norm(plan.v[-1:, :3], axis=1), 0.05, "m/s", end)
        yield worst("final turn rate", np.linalg.norm(plan.v[-1:, 3:6], axis=1), 0.2, "rad/s", end)
    if waypoints := motion.get("waypoint"):
        knots = [int(np.abs(plan.t - point["time"]).argmin()) for point in waypoints]
        pairs = list(zip(knots, waypoints, strict=True))
        places = [place_error(knot, np.array(point["position"])) for knot, point in pairs]
        yield worst("waypoint position", np.array(places), 5, "mm", plan.t[knots])
        yield worst("waypoint orientation", np.array([turn_error(*pair) for pair in pairs]), 1, "°", plan.t[knots])
        if any(leg in point for point in waypoints for leg in LEGS):
            wanted = np.array(
                [
                    [point.get(leg, foot) for leg, foot in zip(LEGS, plan.foot[knot], strict=True)]
                    for knot, point in pairs
                ]
            )
            missed = 1e3 * np.linalg.norm(plan.foot[knots] - wanted, axis=2)
            yield worst("waypoint foot", missed, 5, "mm", plan.t[knots], LEGS)


def balance(plan: Trajectory, robot: Robot) -> Iterator[Check]:
    """A plan that ends at rest can stay so: seen from above, its CoM is well inside its standing feet."""
    standing = [leg for leg in (0, 1, 3, 2) if plan.contact[-1, leg]]  # in order round the robot
    if not (standing and plan.gravity and plan.meta["motion"]["goal"].get("at_rest", True)):
        return
    place = "on " + ", ".join(LEGS[leg] for leg in sorted(standing))
    lacking = 1e3 * np.array([_BALANCE_ROOM * robot.leg_length - depth_inside(plan.foot[-1, standing], plan.com[-1])])
    yield worst("final balance", lacking, ROUNDING, "mm", plan.t[-1:], [place])


def depth_inside(feet: Array, com: Array) -> float:
    """Seen from above, how far the CoM is inside these feet, which are in order round the robot."""
    corners = feet[:, :2] - com[:2]
    sides = np.roll(corners, -1, axis=0) - corners
    inside = (corners[:, 0] * sides[:, 1] - corners[:, 1] * sides[:, 0]) / np.linalg.norm(sides, axis=1)
    return float(max(inside.min(), -inside.max()) if len(feet) > 1 else -np.linalg.norm(corners))


def _quaternion(pose: dict[str, Any]) -> Array:
    return rotations.from_rpy(np.radians(pose["rpy_deg"]))
